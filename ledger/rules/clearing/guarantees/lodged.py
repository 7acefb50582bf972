"""The guarantees on record."""

from datetime import date
from typing import Literal

from pydantic import Field

from ledger.events.fields import Cents
from ledger.rules.core.state import Record, Result, State, added_later

Scope = Literal["balancing", "grid_code"]


class Change(Record):
    """Of what a guarantee is good for, from a day on. A draw names its case."""

    on: date
    amount: Cents
    case: str | None = None


class Guarantee(Result):
    """A guarantee's whole record, after it was lodged, drawn on, amended or released."""

    TYPE = "guarantee.updated"
    RECORD_OF = "guarantee"
    guarantee: str
    participant: str
    scope: Scope
    amount: Cents
    drawn: Cents = 0
    lodged_on: date
    expires: date
    special_for: str | None = Field(
        description="The special requirement that it is for, and alone counts for."
    )
    changes: list[Change] = added_later([], "Draws and amendments, which the amounts include.")
    released_on: date | None = added_later(None, "It counts for nothing from this day.")

    @property
    def unused_cents(self) -> int:
        return self.amount - self.drawn

    def good_for(self, day: date) -> int:
        """At the end of the day. [A] It counts through its `expires` day."""
        is_released = self.released_on is not None and self.released_on <= day
        if is_released or not self.lodged_on <= day <= self.expires:
            return 0
        return self.unused_cents - sum(change.amount for change in self.changes if change.on > day)

    def drawn_for(self, case: str) -> int:
        return -sum(change.amount for change in self.changes if change.case == case)

    def apply(self, state: State) -> None:
        state[Guarantees][self.guarantee] = self


class Guarantees(dict[str, Guarantee]):
    def usable(self, participant: str, scope: str, day: date) -> list[Guarantee]:
        """[A] In their own scope, through their `expires` day; the first to expire goes first."""
        usable = [
            guarantee
            for guarantee in self.held_by(participant)
            if guarantee.scope == scope
            and guarantee.expires >= day
            and guarantee.unused_cents
            and not guarantee.released_on
        ]
        return sorted(usable, key=lambda guarantee: (guarantee.expires, guarantee.guarantee))

    def held_by(self, participant: str) -> list[Guarantee]:
        return [guarantee for guarantee in self.values() if guarantee.participant == participant]
