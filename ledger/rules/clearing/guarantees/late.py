"""Art. 112.4, GC 11.3.4: a charge for each day that a guarantee is late.

[A] It is a daily rate on what is missing.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial

from ledger.numbers import MICRO, divide, euros, plain
from ledger.periods import DAY, Month
from ledger.rules.calendar import timetable
from ledger.rules.clearing.guarantees.lodged import Scope
from ledger.rules.clearing.guarantees.required import GRACE_WORKING_DAYS, Requirement, Requirements
from ledger.rules.clearing.payments.invoices import invoicing
from ledger.rules.core.accounts import Account
from ledger.rules.core.context import Context, View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Posting, Working
from ledger.rules.register.participants import TerminationDue
from ledger.rules.runs.admission import again_only_on_authority
from ledger.rules.runs.kinds import Calculation, RunKind
from ledger.rules.runs.results import Runs

RATE = Parameter(
    "late_guarantee_daily_rate",
    "The share of a missing guarantee charged each day.",
    range="0 to 1",
)


@dataclass(frozen=True)
class LateGuarantees:
    """A book's monthly run for the guarantees of its scope."""

    run: str
    scope: Scope
    account: Account
    article: str

    def declare(self) -> None:
        RunKind(
            name=self.run,
            term=Month,
            admit=again_only_on_authority,
            calculate=self._calculate,
            follow_up=self._follow_up,
            deadlines=partial(timetable.non_compliance, run=self.run),
        )

    def _requirements(self, view: View) -> list[Requirement]:
        requirements = view.state[Requirements].values()
        return [requirement for requirement in requirements if requirement.scope == self.scope]

    def _days_late(self, view: View, month: Month) -> dict[str, Counter[tuple[str, int]]]:
        """By participant, and then by requirement and amount missing."""
        days_late: defaultdict[str, Counter[tuple[str, int]]] = defaultdict(Counter)
        for requirement in self._requirements(view):
            for day in month.span.days:
                # The day that it is lodged on is a day late too.
                missing = requirement.missing_cents(view.state, day - DAY)
                if day > requirement.due and missing:
                    days_late[requirement.participant][requirement.requirement, missing] += 1
        return days_late

    def _calculate(self, view: View, month: Month) -> Calculation:
        calculation = Calculation(month.span)
        for participant, days_late in self._days_late(view, month).items():
            rate = RATE.micros(view, month.day(1))
            values = {"rate": plain(rate)}
            cent_days = 0
            for (requirement, missing), days in days_late.items():
                values[f"days with {euros(missing)} € of {requirement} missing"] = str(days)
                cent_days += missing * days
            charge = divide(rate * cent_days, MICRO)
            formula = "−rate × Σ missing × days"
            working = Working(article=self.article, formula=formula, values=values)
            calculation.assess(participant, self.account, "late_guarantee", -charge, working)
        return calculation

    def _follow_up(self, context: Context, month: Month, postings: list[Posting]) -> None:
        invoicing(interest_to=self.account)(context, month, postings)
        if context.state[Runs].of(month, self.run):
            return  # a repeated run does not give the notices again
        for requirement in self._requirements(context):
            day = requirement.termination_day(context.state)
            missing = requirement.missing_cents(context.state, day)
            if Month.of(day) == month and missing:
                name = requirement.requirement
                notice = TerminationDue(
                    participant=requirement.participant,
                    on=day,
                    amount=missing,
                    reason=f"guarantee {name} is over {GRACE_WORKING_DAYS} working days late",
                )
                context.emit(notice)
