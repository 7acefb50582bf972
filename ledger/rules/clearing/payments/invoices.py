"""Art. 106, GC 11.5: invoices for what the TSO collects itself."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date

from pydantic import Field

from ledger.events.fields import Cents
from ledger.periods import DAY, Term
from ledger.rules.calendar.timetable import CLAIMS_DUE, PAYMENT_DUE, RESULTS
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.core.accounts import ACCOUNTS, TSO, Account
from ledger.rules.core.context import Context
from ledger.rules.core.postings import Posting
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.core.state import Result, State
from ledger.rules.runs.kinds import RUN_KINDS

UNKNOWN_INVOICE = RefusalCode(
    "unknown_invoice", "The participant has no invoice of this id in that book."
)


class Invoice(Result):
    """What a run charged a participant. A negative amount is a credit note."""

    TYPE = "invoice.issued"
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
    def next_name(self, stem: str) -> str:
        number = 1
        while f"{stem}/{number}" in self:
            number += 1
        return f"{stem}/{number}"


class InvoiceHandedOver(Result):
    """An invoice is part of a default's loss.

    From that day it is collected in the case, and bears no interest.
    """

    TYPE = "invoice.handed_over"
    invoice: str
    participant: str
    case: str
    on: date

    def apply(self, state: State) -> None:
        state[HandedOver].setdefault(self.invoice, self.on)


class HandedOver(dict[str, date]):
    """By invoice."""


def require_invoice(state: State, name: str, participant: str, book: str) -> Invoice:
    invoice = state[Invoices].get(name)
    if invoice is None or (invoice.participant, invoice.book) != (participant, book):
        raise UNKNOWN_INVOICE(f"{participant} has no invoice {name} in the {book} book")
    return invoice


def invoicing(
    *, interest_to: Account | None, invoiced_apart: Mapping[str, str] | None = None
) -> Callable[[Context, Term, list[Posting]], None]:
    """A run's follow-up that invoices each participant's net.

    `invoiced_apart` names accounts that get an invoice to themselves, each with the step of the
    calendar at which it falls due.
    """
    due_steps = invoiced_apart or {}

    def issue(context: Context, term: Term, postings: list[Posting]) -> None:
        owed: Counter[tuple[str, str, str]] = Counter()
        for posting in postings:
            only_account = posting.account if posting.account in due_steps else ""
            owed[posting.participant, posting.run or "", only_account] -= posting.amount
        for (participant, run, only_account), amount_cents in sorted(owed.items()):
            if not amount_cents or participant == TSO:
                continue
            stem = "/".join(part for part in (run, only_account, str(term), participant) if part)
            invoice = Invoice(
                invoice=context.state[Invoices].next_name(stem),
                participant=participant,
                period=str(term),
                run=run,
                book=ACCOUNTS[postings[0].account].book,
                only_account=only_account or None,
                amount=amount_cents,
                issued_on=context.day,
                due=_due(context, term, run, due_steps.get(only_account), amount_cents),
                interest_account=interest_to.name if interest_to else None,
            )
            context.emit(invoice)

    return issue


def _due(context: Context, term: Term, run: str, step: str | None, amount_cents: int) -> date:
    """[A] An invoice from a late or repeated run falls due as much later as the run came."""
    deadlines = RUN_KINDS[run].deadlines
    assert deadlines is not None
    dates = deadlines(context.state[Calendar], term)
    if step is None or step not in dates:
        is_claim = amount_cents < 0 and CLAIMS_DUE in dates
        step = CLAIMS_DUE if is_claim else PAYMENT_DUE
    delay = max(context.day - dates[RESULTS], 0 * DAY)
    return dates[step] + delay
