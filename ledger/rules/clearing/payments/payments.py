"""Payments between a participant and the market."""

from datetime import date

from pydantic import Field

from ledger.events.fields import Cents, Day, Id, Number, Text
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.clearing.payments.invoices import Invoices, require_invoice
from ledger.rules.core.accounts import BOOKS, DEFAULT_BOOK, TSO, BookName
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.postings import Working, post
from ledger.rules.core.state import Result, State
from ledger.rules.register.participants import Participants


class PaymentAccepted(Result):
    """A payment was posted."""

    TYPE = "payment.accepted"
    participant: str
    book: str
    amount: Cents
    on: date
    reference: str

    def apply(self, state: State) -> None:
        state[Payments].setdefault(self.participant, []).append(self)


class Payments(dict[str, list[PaymentAccepted]]):
    """By participant."""


class PaymentRecorded(Decision):
    """Cash moved.

    Positive: the participant paid. To settle an invoice, give its id as the reference.
    """

    TYPE = "payment.recorded"
    TOPIC = Topic.CLEARING
    participant: Id
    amount: Number
    on: Day
    reference: Text
    book: BookName | None = Field(
        None, description="Default: that of the invoice, or else balancing."
    )

    def decide(self, context: Context) -> None:
        if self.participant != TSO:
            context.state[Participants].require(self.participant)
        invoice = context.state[Invoices].get(self.reference)
        amount_cents = cents(self.amount)
        book = self.book or (invoice.book if invoice else DEFAULT_BOOK)
        if invoice:
            require_invoice(context.state, self.reference, self.participant, book)
        working = Working(
            article="art. 110",
            formula="the payment as recorded",
            values={"reference": self.reference},
        )
        post(
            context,
            self.participant,
            BOOKS[book].cash,
            "payment",
            amount_cents,
            working,
            day=self.on,
        )
        context.emit(PaymentAccepted(**dict(self) | {"amount": amount_cents, "book": book}))
