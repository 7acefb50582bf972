"""Art. 106, GC 11.5: invoices for what the TSO collects itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from pydantic import Field

from ledger.events.fields import Cents
from ledger.periods import DAY, Term
from ledger.rules.calendar.timetable import CLAIMS_DUE, PAYMENT_DUE, RESULTS
from ledger.rules.core.accounts import ACCOUNTS, TSO, Account, Book
from ledger.rules.core.context import Context
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.core.state import Result, State
from ledger.rules.items.records import Cause, Item, due_day
from ledger.rules.items.settling import find_match, move, subledger_of
from ledger.rules.runs.billing import Bill, Billing
from ledger.rules.runs.kinds import RUN_KINDS, deadlines_of_kind

UNKNOWN_INVOICE = RefusalCode(
    "unknown_invoice", "The participant has no invoice or item of this id in that book."
)


class Invoice(Result):
    """What a run or a cycle charged a participant. A negative amount is a credit note."""

    TYPE = "invoice.issued"
    RECORD_OF = "invoice"
    invoice: str = Field(description="Give it as a payment's reference.")
    participant: str
    period: str
    run: str
    book: str
    only_account: str | None
    amount: Cents
    issued_on: date
    due: date
    interest_account: str | None

    def apply(self, state: State) -> None:
        state[Invoices][self.invoice] = self


class Invoices(dict[str, Invoice]):
    """By id, which is also that of its item."""


class InvoiceHandedOver(Result):
    """An invoice is part of a default's loss. What is paid on it goes to the case."""

    TYPE = "invoice.handed_over"
    invoice: str
    participant: str
    case: str
    on: date


def require_invoice(state: State, name: str, participant: str, book: str) -> Invoice:
    invoice = state[Invoices].get(name)
    if invoice is None or (invoice.participant, invoice.book) != (participant, book):
        raise UNKNOWN_INVOICE(f"{participant} has no invoice {name} in the {book} book")
    return invoice


class InvoiceTerms(NamedTuple):
    issued_on: date
    due: date
    interest_to: Account | None

    def as_item_fields(self) -> dict[str, object]:
        account = self.interest_to.name if self.interest_to else None
        return {"due": self.due, "interest_account": account}


def emit_invoice(
    context: Context, item: Item, issued_on: date, period: str, run: str, apart: str | None = None
) -> None:
    invoice = Invoice(
        invoice=item.item,
        participant=item.participant,
        period=period,
        run=run,
        book=item.book,
        only_account=apart,
        amount=-item.amount,
        issued_on=issued_on,
        due=item.due,
        interest_account=item.interest_account,
    )
    context.emit(invoice)


def invoice_bill(context: Context, bill: Bill, terms: InvoiceTerms) -> None:
    if bill.participant == TSO:  # it does not invoice itself
        find_match(context, bill.open(context, Cause.STATEMENT, due=terms.due))
        return
    item = bill.open(context, Cause.INVOICE, **terms.as_item_fields())
    apart = bill.part if bill.part in ACCOUNTS else None
    emit_invoice(context, item, terms.issued_on, str(bill.term), bill.run, apart)
    find_match(context, item)
    lower_those_paid_late(context, item)


def lower_those_paid_late(context: Context, credit: Item) -> None:
    """A credit that finds the invoices of its series paid still counts for their interest.

    A credit note does so from the start, and a backdated payment from its day. It is set against
    the invoice until the day on which that was paid, and then stays open as a credit.
    """
    subledger = subledger_of(context, credit)
    left = subledger.left_for_debts(credit)
    series = subledger.series(credit.book, credit.series)
    invoices = [item for item in series if item.is_from_run and item.amount < 0]
    # What a case holds is lowered when the case gives it back.
    left -= sum(subledger.unpaid_cents(invoice) for invoice in invoices)
    for invoice in reversed(invoices):
        since = invoice.on if credit.is_from_run else max(invoice.on, credit.on)
        overdue_from = max(since, due_day(context.state, invoice))
        later = [made for made in subledger.settlements(invoice) if made.as_from > overdue_from]
        # A case's claim carries the debt on, and has not paid it.
        paid_later = [made for made in later if made.other.origin != invoice.item]
        lowered = min(left, sum(made.amount_cents for made in paid_later))
        if lowered > 0:
            paid_on = max(made.as_from for made in paid_later)
            move(context, invoice, credit, lowered, as_from=since)
            move(context, invoice, credit, -lowered, as_from=paid_on)
            left -= lowered


@dataclass(frozen=True)
class Invoicing(Billing):
    """Each participant's net is invoiced, and falls due by the run's own timetable."""

    book: Book
    interest_to: Account | None
    # Accounts that get an invoice to themselves, each with the step at which it falls due.
    apart: Mapping[str, str] = field(default_factory=dict)

    def part(self, context: Context, account: str, day: date) -> str:
        return account if account in self.apart else ""

    def issue(self, context: Context, bill: Bill) -> None:
        due = self.due(context, bill.term, bill.run, bill.part, is_claim=bill.amount_cents > 0)
        invoice_bill(context, bill, InvoiceTerms(context.day, due, self.interest_to))

    def due(self, context: Context, term: Term, run: str, part: str, *, is_claim: bool) -> date:
        """[A] An invoice from a late or repeated run falls due as much later as the run came."""
        dates = deadlines_of_kind(context.state, RUN_KINDS[run], term)
        step = self.apart.get(part)
        if step not in dates:
            step = CLAIMS_DUE if is_claim and CLAIMS_DUE in dates else PAYMENT_DUE
        delay = max(context.day - dates[RESULTS], 0 * DAY)
        return dates[step] + delay
