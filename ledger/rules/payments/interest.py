"""Art. 106.2: overdue invoices bear interest. [A] Simple interest by the day, over a year of 365."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from ledger.events.fields import Cents, Day
from ledger.events.inputs import Topic
from ledger.numbers import MICRO, divide, euros, plain
from ledger.periods import DAY
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.context import Context, Decision, View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Working, post
from ledger.rules.core.refusals import WRONG_DATE
from ledger.rules.core.state import Result, State
from ledger.rules.payments.invoices import HandedOver, Invoice, Invoices
from ledger.rules.payments.payments import PaymentAccepted, Payments
from ledger.rules.runs.kinds import RUN_KINDS

RATE = Parameter("late_interest_rate", "Yearly interest on overdue invoices; 0.08 is 8%.", range="0 to 1")


class Debt(NamedTuple):
    """An invoice, less later credit notes for the same period, with the payments that name it."""

    invoice: Invoice
    principal_cents: int
    payments: list[PaymentAccepted]
    handed_over: date

    def unpaid_cents(self, through: date) -> int:
        if through >= self.handed_over:
            return 0
        return self.principal_cents - sum(own.amount for own in self.payments if own.on <= through)

    def interest(self, view: View, through: date) -> tuple[int, dict[str, str]]:
        """For each day after the due date, on what was unpaid the night before."""
        days: Counter[tuple[int, int]] = Counter()
        for day in (self.invoice.due + DAY * n for n in range(1, (through - self.invoice.due).days + 1)):
            if (unpaid := self.unpaid_cents(day - DAY)) > 0:
                days[unpaid, RATE.micros(view, day)] += 1
        total = sum(unpaid * rate * count for (unpaid, rate), count in days.items())
        values = {f"days at {plain(rate)} on {euros(unpaid)} €": str(count) for (unpaid, rate), count in days.items()}
        return divide(total, 365 * MICRO), values


def debts(state: State) -> Iterator[Debt]:
    settling_the_same: defaultdict[tuple[str | None, ...], list[Invoice]] = defaultdict(list)
    for invoice in state[Invoices].values():
        family = RUN_KINDS[invoice.run].family
        settling_the_same[invoice.participant, invoice.period, family, invoice.only_account].append(invoice)
    for invoices in settling_the_same.values():
        yield from _netted(state, invoices)


def _netted(state: State, invoices: list[Invoice]) -> Iterator[Debt]:
    """A credit note corrects the latest invoices before it. What is then overpaid goes to the next."""
    principals: list[int] = []
    for invoice in invoices:
        credit = -min(invoice.amount, 0)
        for index in reversed(range(len(principals))):
            taken = min(credit, max(principals[index], 0))
            principals[index], credit = principals[index] - taken, credit - taken
        principals.append(invoice.amount if invoice.amount > 0 else -credit)
    overpaid = 0
    for invoice, principal in zip(invoices, principals, strict=True):
        paid = [own for own in state[Payments].get(invoice.participant, []) if own.reference == invoice.invoice]
        if invoice.amount > 0:
            yield Debt(invoice, principal - overpaid, paid, state[HandedOver].get(invoice.invoice, date.max))
        unpaid = principal - sum(own.amount for own in paid)
        overpaid = max(0, overpaid - unpaid)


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
    cents: dict[str, int] = field(default_factory=dict)


class InterestRequested(Decision):
    """Post the interest on overdue invoices through a day, less what is already posted."""

    TYPE = "interest.requested"
    TOPIC = Topic.COMMANDS
    on: Day

    def decide(self, context: Context) -> None:
        charged, totals = context.state[InterestCharged], {}
        if not charged.through <= self.on <= context.day:
            since = "" if charged.through == date.min else f", nor before {charged.through}"
            raise WRONG_DATE(f"interest cannot be posted through a day after {context.day}{since}")
        for debt in debts(context.state):
            invoice = debt.invoice
            if not invoice.interest_account:
                continue
            (total, values), before = debt.interest(context, self.on), charged.cents.get(invoice.invoice, 0)
            if total != before:
                totals[invoice.invoice] = total
                values |= {"invoice": invoice.invoice, "due": str(invoice.due), "posted before (€)": euros(before)}
                formula = "−(Σ unpaid × rate × days / 365 − posted before)"
                working, account = (
                    Working(article="art. 106.2", formula=formula, values=values),
                    invoice.interest_account,
                )
                post(context, invoice.participant, ACCOUNTS[account], "interest", before - total, working, day=self.on)
        context.emit(InterestAssessed(on=self.on, totals=totals))
