"""What is owed on each invoice, after credit notes and payments."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.rules.clearing.payments.invoices import HandedOver, Invoice, Invoices
from ledger.rules.clearing.payments.payments import PaymentAccepted, Payments
from ledger.rules.core.state import State
from ledger.rules.runs.kinds import RUN_KINDS


class Debt(NamedTuple):
    """An invoice, less later credit notes for the same period, with the payments that name it."""

    invoice: Invoice
    principal_cents: int
    payments: list[PaymentAccepted]
    handed_over: date  # to a default, or else the last date there is

    def unpaid_cents(self, through: date) -> int:
        if through >= self.handed_over:
            return 0
        paid = sum(payment.amount for payment in self.payments if payment.on <= through)
        return self.principal_cents - paid


def debts(state: State) -> Iterator[Debt]:
    # Invoices correct each other if they are for the same participant, period, runs and account.
    series: defaultdict[tuple[str | None, ...], list[Invoice]] = defaultdict(list)
    for invoice in state[Invoices].values():
        family = RUN_KINDS[invoice.run].family
        series[invoice.participant, invoice.period, family, invoice.only_account].append(invoice)
    for invoices in series.values():
        yield from _debts_of_series(state, invoices)


def _debts_of_series(state: State, invoices: list[Invoice]) -> Iterator[Debt]:
    """What was overpaid on one invoice goes to the next."""
    overpaid = 0
    for invoice, principal in zip(invoices, _less_credit_notes(invoices), strict=True):
        all_payments = state[Payments].get(invoice.participant, [])
        payments = [payment for payment in all_payments if payment.reference == invoice.invoice]
        if invoice.amount > 0:
            handed_over = state[HandedOver].get(invoice.invoice, date.max)
            yield Debt(invoice, principal - overpaid, payments, handed_over)
        unpaid = principal - sum(payment.amount for payment in payments)
        overpaid = max(0, overpaid - unpaid)


def _less_credit_notes(invoices: list[Invoice]) -> list[int]:
    """A credit note lowers the invoices before it, the latest first, and keeps what is left."""
    principals: list[int] = []
    for invoice in invoices:
        if invoice.amount > 0:
            principals.append(invoice.amount)
            continue
        credit = -invoice.amount
        for earlier in reversed(range(len(principals))):
            taken = min(credit, max(principals[earlier], 0))
            principals[earlier] -= taken
            credit -= taken
        principals.append(-credit)
    return principals
