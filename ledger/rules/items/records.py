"""Items, and what has settled them. A participant's open items add up to its balance."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from pydantic import Field

from ledger.events.fields import Cents
from ledger.rules.core.state import Result, State
from ledger.rules.register.participants import Terminations


class Cause(StrEnum):
    STATEMENT = "statement"
    INVOICE = "invoice"
    INTEREST = "interest"
    PAYMENT = "payment"
    OPENING_BALANCE = "opening_balance"
    EXCHANGE_CORRECTION = "exchange_correction"
    # Of those who share a deficit.
    DEFICIT_SHARE = "deficit_share"
    UNPAID_SHARE = "unpaid_share"
    SHARE_CANCELLED = "share_cancelled"
    DEFICIT_REFUND = "deficit_refund"
    LEGAL_COSTS = "legal_costs"
    # Of a defaulter.
    CLAIM = "claim"
    COVER = "cover"
    LOSS_LOWERED = "loss_lowered"
    NOT_YET_CHARGED = "not_yet_charged"


# Money for these goes on to those who stood in for the debtor.
HELD_BY_A_CASE = (Cause.CLAIM, Cause.UNPAID_SHARE)


class Item(Result):
    """Something is owed by or to a participant. The item moves no money: its postings do."""

    TYPE = "item.opened"
    item: str = Field(description="Unique for the participant. Give it as a payment's reference.")
    participant: str
    book: str
    cause: Cause
    amount: Cents = Field(description="From the participant's side: negative is a debt.")
    on: date
    due: date
    series: str = Field(description="Debts and credits of one series offset each other.")
    period: str | None = None
    run: str | None = None
    case: str | None = None
    cycle: int | None = None
    origin: str | None = Field(None, description="The item that it took over, or is interest on.")
    reference: str | None = None
    interest_account: str | None = None
    accounts: dict[str, Cents] = Field({}, description="A run's amount on each account.")

    @property
    def is_from_run(self) -> bool:
        return self.cause in (Cause.STATEMENT, Cause.INVOICE)

    def apply(self, state: State) -> None:
        state[Subledgers][self.participant].add(self)


class ItemSettled(Result):
    """An amount is added to one item and taken from another, so the balance stays as it is.

    `by` is a payment, a credit, cover, or a claim that takes the item over. The same with the
    opposite amount undoes it.
    """

    TYPE = "item.settled"
    participant: str
    item: str
    by: str
    amount: Cents
    on: date
    as_from: date = Field(description="The day from which it counts for interest.")

    def apply(self, state: State) -> None:
        subledger = state[Subledgers][self.participant]
        subledger.settle(self.item, self.by, self.amount, self.on, self.as_from)
        subledger.settle(self.by, self.item, -self.amount, self.on, self.as_from)


class Settlement(NamedTuple):
    """As one of its two items sees it."""

    other: Item
    amount_cents: int
    on: date
    as_from: date


class Subledger:
    """One participant's items in all books. Every list is in the order of the log."""

    def __init__(self) -> None:
        self.items: dict[str, Item] = {}
        self._places: dict[str, int] = {}
        self._open_cents: dict[str, int] = {}  # without those that are settled
        self._settlements: defaultdict[str, list[Settlement]] = defaultdict(list)
        self._series: defaultdict[tuple[str, str], list[Item]] = defaultdict(list)
        # By id, origin, case, period and reference.
        self._mentioning: defaultdict[str, list[Item]] = defaultdict(list)

    def add(self, item: Item) -> None:
        self._places[item.item] = len(self.items)
        self.items[item.item] = item
        self._change(item.item, item.amount)
        self._series[item.book, item.series].append(item)
        for word in {item.item, item.origin, item.case, item.period, item.reference}:
            if word:
                self._mentioning[word].append(item)

    def settle(self, name: str, other: str, amount_cents: int, on: date, as_from: date) -> None:
        self._change(name, amount_cents)
        self._settlements[name].append(Settlement(self.items[other], amount_cents, on, as_from))

    def _change(self, name: str, amount_cents: int) -> None:
        if still_open := self._open_cents.pop(name, 0) + amount_cents:
            self._open_cents[name] = still_open

    def _in_order(self, names: Iterable[str]) -> list[Item]:
        return [self.items[name] for name in sorted(names, key=self._places.__getitem__)]

    def mentioning(self, *words: str) -> list[Item]:
        """Those that have one of the words as their id, origin, case, period or reference."""
        return self._in_order(
            {item.item for word in words for item in self._mentioning.get(word, [])}
        )

    def next_name(self, stem: str) -> str:
        number = 1
        while f"{stem}/{number}" in self.items:
            number += 1
        return f"{stem}/{number}"

    def open_cents(self, item: Item, on: date | None = None) -> int:
        """Now, or at the end of a day."""
        if on is None:
            return self._open_cents.get(item.item, 0)
        settled = sum(made.amount_cents for made in self.settlements(item) if made.on <= on)
        return settled + (item.amount if item.on <= on else 0)

    def open_items(self, book: str | None = None) -> list[Item]:
        return [item for item in self._in_order(self._open_cents) if book in (None, item.book)]

    def settlements(self, item: Item) -> list[Settlement]:
        return self._settlements.get(item.item, [])

    def series(self, book: str, name: str) -> list[Item]:
        return list(self._series.get((book, name), []))

    def _offspring(self, item: Item) -> list[Item]:
        return [later for later in self._mentioning[item.item] if later.origin == item.item]

    def interest_on(self, item: Item) -> list[Item]:
        return [later for later in self._offspring(item) if later.cause is Cause.INTEREST]

    def successors(self, item: Item) -> list[Item]:
        """The items that carry on parts of this debt: a default's claims, or an unpaid share."""
        return [later for later in self._offspring(item) if later.cause is not Cause.INTEREST]

    def left_for_debts(self, credit: Item) -> int:
        """What is open of a credit, and what it has paid of interest, which ranks after debts."""
        settlements = self.settlements(credit)
        on_debts = [made for made in settlements if made.other.cause is not Cause.INTEREST]
        return credit.amount + sum(made.amount_cents for made in on_debts)

    def unpaid_cents(self, item: Item, on: date | None = None) -> int:
        """What is still owed of a debt, in a case or outside one."""
        parts = (item, *self.successors(item))
        return max(0, -sum(self.open_cents(part, on) for part in parts))


class Subledgers(dict[str, Subledger]):
    """By participant."""

    def __missing__(self, participant: str) -> Subledger:
        return self.setdefault(participant, Subledger())

    def in_order(self) -> list[Subledger]:
        return [self[participant] for participant in sorted(self)]


def due_day(state: State, item: Item) -> date:
    """Art. 7.9, GC 1.5.8: on termination, all of a participant's debts fall due at once."""
    terminated_on = state[Terminations].get(item.participant)
    if terminated_on is None or item.amount > 0:
        return item.due
    return min(item.due, max(terminated_on, item.on))
