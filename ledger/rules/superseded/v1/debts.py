"""What is owed on each invoice, after credit notes and payments."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.rules.clearing.cash.payments import PaymentAccepted
from ledger.rules.clearing.invoicing.invoices import Invoice, InvoiceHandedOver, Invoices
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
    payments: defaultdict[tuple[str, str], list[PaymentAccepted]] = defaultdict(list)
    handed_over: dict[str, date] = {}
    for result in (result for decided in state.standing() for result in decided.results):
        if isinstance(result, PaymentAccepted):
            payments[result.participant, result.reference].append(result)
        elif isinstance(result, InvoiceHandedOver):
            handed_over.setdefault(result.invoice, result.on)
    for invoices in series.values():
        yield from _debts_of_series(invoices, payments, handed_over)


def _debts_of_series(
    invoices: list[Invoice],
    all_payments: defaultdict[tuple[str, str], list[PaymentAccepted]],
    all_handed_over: dict[str, date],
) -> Iterator[Debt]:
    """What was overpaid on one invoice goes to the next."""
    overpaid = 0
    for invoice, principal in zip(invoices, _less_credit_notes(invoices), strict=True):
        payments = all_payments[invoice.participant, invoice.invoice]
        if invoice.amount > 0:
            handed_over = all_handed_over.get(invoice.invoice, date.max)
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
