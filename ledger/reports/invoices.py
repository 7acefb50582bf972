"""Invoices, with what is unpaid of each on a day and the interest on it."""

from datetime import date

from pydantic import Field

from ledger.events.fields import Cents
from ledger.reports.books.open_items import require_known
from ledger.rules.clearing.invoicing.interest import InterestCharged, unposted_interest
from ledger.rules.clearing.invoicing.invoices import Invoice, Invoices
from ledger.rules.core.context import View
from ledger.rules.items.records import Subledgers, due_day


class CreditNote(Invoice):
    interest_account: str | None = Field(None, exclude=True)


class OwedInvoice(CreditNote):
    unpaid: Cents
    interest: Cents | None = Field(description="Accrued. None while no rate is set.")
    interest_posted: Cents


def invoices_on(
    view: View, day: date, participant: str | None = None
) -> list[OwedInvoice | CreditNote]:
    require_known(view.state, participant)
    invoices = view.state[Invoices].values()
    return [_standing(view, its, day) for its in invoices if participant in (None, its.participant)]


def _standing(view: View, invoice: Invoice, day: date) -> OwedInvoice | CreditNote:
    subledger = view.state[Subledgers][invoice.participant]
    item = subledger.items[invoice.invoice]
    fields = dict(invoice) | {"due": due_day(view.state, item)}
    if invoice.amount <= 0:
        return CreditNote(**fields)
    posted = view.state[InterestCharged].cents.get(item.item, 0)
    unposted = unposted_interest(view, item, day) if item.interest_account else 0
    return OwedInvoice(
        **fields,
        # Before its own day an item is not open yet, and nothing of it is paid.
        unpaid=subledger.unpaid_cents(item, max(day, item.on)),
        interest=None if unposted is None else posted + unposted,
        interest_posted=posted,
    )
