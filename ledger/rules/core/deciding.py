"""Taking a decision: all of its results reach the state, or none does."""

from ledger.rules.core.context import Context, Decision
from ledger.rules.core.slips import flag_dates, flagged
from ledger.rules.core.state import Result
from ledger.rules.core.versions import revised


def decide(decision: Decision, context: Context) -> list[Result]:
    context.state.begin(context.position, context.day)
    try:
        carry_out(decision, context)
    except BaseException:
        context.state.abandon()
        raise
    return context.results


@revised
def carry_out(decision: Decision, context: Context) -> None:
    flag_dates(decision, context)
    decision.decide(context)
    if context.slips:
        context.emit(flagged(decision, context))
        # It goes first, because readers rely on a run's completion being its last event.
        context.results.insert(0, context.results.pop())
