"""Art. 7: a participant is deleted only when every week it was active in has had its final run."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

from ledger.periods import parse_term, weeks_between
from ledger.rules.balancing.accounts import BALANCING
from ledger.rules.clearing.payments.opening import Openings
from ledger.rules.core.context import Context
from ledger.rules.register.conditions import DELETION_CONDITIONS
from ledger.rules.register.participants import Participant
from ledger.rules.runs.results import Runs


def _first_day_here(context: Context, participant: Participant) -> date:
    """[A] What came before its opening balance, or else before the ledger's first fact, was settled elsewhere."""
    opening = context.state[Openings].get((participant.participant, None, BALANCING.name))
    facts = context.archive.fact_days(context.upto)
    began = opening.on if opening else facts.first_day if facts else participant.first_day
    settled_here = (
        parse_term(run.period).span.first_day for run in context.state[Runs].named("initial")
    )
    return max(participant.first_day, min([began, *settled_here]))


def weeks_without_final_run(
    context: Context, participant: Participant, last_day: date
) -> Iterator[str]:
    first_day, runs = _first_day_here(context, participant), context.state[Runs]
    weeks = weeks_between(first_day, last_day) if first_day <= last_day else ()
    for final, stretch in groupby(weeks, lambda week: bool(runs.of(week, "final"))):
        if not final:
            first, *more = stretch
            yield (
                f"{first} to {more[-1]} have had no final run"
                if more
                else f"{first} has had no final run"
            )


DELETION_CONDITIONS.append(weeks_without_final_run)
