"""Art. 106.2: overdue invoices bear interest. [A] Simple interest by the day, in a year of 365."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from ledger.events.fields import Cents, Day
from ledger.events.inputs import Topic
from ledger.numbers import MICRO, divide, euros, plain
from ledger.periods import DAY, Span
from ledger.rules.clearing.payments.debts import Debt, debts
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.context import Context, Decision, View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Working, post
from ledger.rules.core.refusals import WRONG_DATE
from ledger.rules.core.state import Result, State

RATE = Parameter(
    "late_interest_rate", "Yearly interest on overdue invoices; 0.08 is 8%.", range="0 to 1"
)
DAYS_A_YEAR = 365
FORMULA = "−(Σ unpaid × rate × days / 365 − posted before)"


def interest_on(view: View, debt: Debt, through: date) -> tuple[int, dict[str, str]]:
    """For each day after the due date, on what was unpaid the night before."""
    days_by_terms: Counter[tuple[int, int]] = Counter()
    for day in Span(debt.invoice.due + DAY, through).dates():
        unpaid = debt.unpaid_cents(day - DAY)
        if unpaid > 0:
            days_by_terms[unpaid, RATE.micros(view, day)] += 1
    total = 0
    values = {}
    for (unpaid, rate), days in days_by_terms.items():
        total += unpaid * rate * days
        values[f"days at {plain(rate)} on {euros(unpaid)} €"] = str(days)
    return divide(total, DAYS_A_YEAR * MICRO), values


class InterestAssessed(Result):
    """Interest was posted through a day. `totals` has each changed invoice's interest so far."""

    TYPE = "interest.assessed"
    on: date
    totals: dict[str, Cents]

    def apply(self, state: State) -> None:
        state[InterestCharged].through = self.on
        state[InterestCharged].cents |= self.totals


@dataclass
class InterestCharged:
    through: date = date.min
    cents: dict[str, int] = field(default_factory=dict)  # by invoice


class InterestRequested(Decision):
    """Post the interest on overdue invoices through a day, less what is already posted."""

    TYPE = "interest.requested"
    TOPIC = Topic.COMMANDS
    on: Day

    def decide(self, context: Context) -> None:
        charged = context.state[InterestCharged]
        if not charged.through <= self.on <= context.day:
            since = "" if charged.through == date.min else f", nor before {charged.through}"
            raise WRONG_DATE(f"interest cannot be posted through a day after {context.day}{since}")
        totals = {}
        for debt in debts(context.state):
            invoice = debt.invoice
            if not invoice.interest_account:
                continue
            total, values = interest_on(context, debt, self.on)
            posted_before = charged.cents.get(invoice.invoice, 0)
            if total == posted_before:
                continue
            totals[invoice.invoice] = total
            values["invoice"] = invoice.invoice
            values["due"] = str(invoice.due)
            values["posted before (€)"] = euros(posted_before)
            working = Working(article="art. 106.2", formula=FORMULA, values=values)
            account = ACCOUNTS[invoice.interest_account]
            amount = posted_before - total
            post(context, invoice.participant, account, "interest", amount, working, day=self.on)
        context.emit(InterestAssessed(on=self.on, totals=totals))
