"""The guarantees on record."""

from datetime import date
from typing import Literal

from pydantic import Field

from ledger.events.fields import Cents
from ledger.rules.core.state import Result, State

Scope = Literal["balancing", "grid_code"]


class Guarantee(Result):
    """A guarantee's whole record, after it was lodged or drawn on."""

    TYPE = "guarantee.updated"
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

    @property
    def unused_cents(self) -> int:
        return self.amount - self.drawn

    def apply(self, state: State) -> None:
        state[Guarantees][self.guarantee] = self


class Guarantees(dict[str, Guarantee]):
    def usable(self, participant: str, scope: str, day: date) -> list[Guarantee]:
        """[A] In their own scope, through their `expires` day; the first to expire goes first."""
        usable = [
            guarantee
            for guarantee in self.held_by(participant)
            if guarantee.scope == scope and guarantee.expires >= day and guarantee.unused_cents
        ]
        return sorted(usable, key=lambda guarantee: (guarantee.expires, guarantee.guarantee))

    def held_by(self, participant: str) -> list[Guarantee]:
        return [guarantee for guarantee in self.values() if guarantee.participant == participant]
