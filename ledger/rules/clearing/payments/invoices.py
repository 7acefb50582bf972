"""Art. 106, GC 11.5: invoices for what the TSO collects itself."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date
from itertools import count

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
    pass


class InvoiceHandedOver(Result):
    """An invoice is part of a default's loss. From that day it is collected in the case, and bears no interest."""

    TYPE = "invoice.handed_over"
    invoice: str
    participant: str
    case: str
    on: date

    def apply(self, state: State) -> None:
        state[HandedOver].setdefault(self.invoice, self.on)


class HandedOver(dict[str, date]):
    """By invoice."""


def require_invoice(state: State, invoice: str, participant: str, book: str) -> Invoice:
    found = state[Invoices].get(invoice)
    if found is None or (found.participant, found.book) != (participant, book):
        raise UNKNOWN_INVOICE(f"{participant} has no invoice {invoice} in the {book} book")
    return found


def invoicing(
    *, interest_to: Account | None, own_dates: Mapping[str, str] | None = None
) -> Callable[[Context, Term, list[Posting]], None]:
    """A run's follow-up that invoices each participant's net.

    `own_dates` names accounts that get an invoice to themselves, each with the step at which it falls due.
    """

    def issue(context: Context, term: Term, postings: list[Posting]) -> None:
        nets: Counter[tuple[str, str, str]] = Counter()
        for own in postings:
            nets[
                own.participant,
                own.run or "",
                own.account if own.account in (own_dates or {}) else "",
            ] -= own.amount
        for (participant, run, account), amount_cents in sorted(nets.items()):
            if amount_cents and participant != TSO:
                stem = "/".join(filter(None, (run, account, str(term), participant)))
                context.emit(
                    Invoice(
                        invoice=next(
                            name
                            for n in count(1)
                            if (name := f"{stem}/{n}") not in context.state[Invoices]
                        ),
                        participant=participant,
                        period=str(term),
                        run=run,
                        book=ACCOUNTS[postings[0].account].book,
                        only_account=account or None,
                        amount=amount_cents,
                        issued_on=context.day,
                        due=_due(context, term, run, (own_dates or {}).get(account), amount_cents),
                        interest_account=interest_to.name if interest_to else None,
                    )
                )

    return issue


def _due(context: Context, term: Term, run: str, step: str | None, amount_cents: int) -> date:
    """[A] An invoice from a late or repeated run falls due as much later as the run came."""
    deadlines = RUN_KINDS[run].deadlines
    assert deadlines is not None
    dates = deadlines(context.state[Calendar], term)
    usual = CLAIMS_DUE if amount_cents < 0 and CLAIMS_DUE in dates else PAYMENT_DUE
    return dates[step if step and step in dates else usual] + max(
        context.day - dates[RESULTS], 0 * DAY
    )
