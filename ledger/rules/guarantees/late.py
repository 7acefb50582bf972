"""Art. 112.4, GC 11.3.4: a charge for each day that a guarantee is late. [A] A daily rate on what is missing."""

from collections import Counter
from functools import partial

from ledger.numbers import MICRO, divide, euros, plain
from ledger.periods import DAY, Month
from ledger.rules.calendar import timetable
from ledger.rules.core.accounts import NON_COMPLIANCE, Account
from ledger.rules.core.context import Context, View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Posting, Working
from ledger.rules.grid_code.accounts import GRID_NON_COMPLIANCE
from ledger.rules.guarantees.required import GRACE_WORKING_DAYS, Requirement, Requirements
from ledger.rules.payments.invoices import invoicing
from ledger.rules.register.participants import TerminationDue
from ledger.rules.runs.admission import again_only_on_authority
from ledger.rules.runs.kinds import Calculation, RunKind
from ledger.rules.runs.results import Runs

RATE = Parameter("late_guarantee_daily_rate", "The share of a missing guarantee charged each day.", range="0 to 1")


def _required(view: View, scope: str) -> list[Requirement]:
    return [own for own in view.state[Requirements].values() if own.scope == scope]


def _calculate(scope: str, account: Account, article: str, view: View, month: Month) -> Calculation:
    calculation = Calculation(month.span)
    days: dict[str, Counter[tuple[str, int]]] = {}
    for own in _required(view, scope):
        for day in month.span.days:
            # The day it is lodged on is a day late too.
            if day > own.due and (missing := own.missing_cents(view.state, day - DAY)):
                days.setdefault(own.participant, Counter())[own.requirement, missing] += 1
    for participant, late in days.items():
        rate = RATE.micros(view, month.day(1))
        values = {f"days with {euros(missing)} € of {name} missing": str(n) for (name, missing), n in late.items()}
        working = Working(article=article, formula="−rate × Σ missing × days", values={"rate": plain(rate), **values})
        amount = divide(rate * sum(missing * count for (_, missing), count in late.items()), MICRO)
        calculation.assess(participant, account, "late_guarantee", -amount, working)
    return calculation


def _follow_up(run: str, scope: str, account: Account, context: Context, month: Month, postings: list[Posting]) -> None:
    invoicing(interest_to=account)(context, month, postings)
    # A repeated run does not give the notice again.
    for own in () if context.state[Runs].of(month, run) else _required(context, scope):
        day = own.termination_day(context.state)
        if Month.of(day) == month and (missing := own.missing_cents(context.state, day)):
            reason = f"guarantee {own.requirement} is over {GRACE_WORKING_DAYS} working days late"
            context.emit(TerminationDue(participant=own.participant, on=day, amount=missing, reason=reason))


for _run, _scope, _account, _article in (
    ("late_guarantees", "balancing", NON_COMPLIANCE, "art. 112.4"),
    ("grid_code_late_guarantees", "grid_code", GRID_NON_COMPLIANCE, "GC 11.3.4"),
):
    RunKind(
        name=_run,
        term=Month,
        admit=again_only_on_authority,
        calculate=partial(_calculate, _scope, _account, _article),
        follow_up=partial(_follow_up, _run, _scope, _account),
        deadlines=partial(timetable.non_compliance, run=_run),
    )
