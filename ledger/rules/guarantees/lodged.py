"""The guarantees on record."""

from datetime import date
from typing import Literal

from pydantic import Field

from ledger.events.fields import Cents, Day, Id, PositiveMoney
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.refusals import ALREADY_EXISTS, WRONG_DATE
from ledger.rules.core.state import Result, State
from ledger.rules.register.participants import Participants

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
    requirement: str | None

    @property
    def unused_cents(self) -> int:
        return self.amount - self.drawn

    def apply(self, state: State) -> None:
        state[Guarantees][self.guarantee] = self


class Guarantees(dict[str, Guarantee]):
    def usable(self, participant: str, scope: str, day: date) -> list[Guarantee]:
        """[A] In their own scope, through their `expires` day; the first to expire is drawn first."""
        own = (g for g in self.values() if (g.participant, g.scope) == (participant, scope) and g.expires >= day)
        return sorted((g for g in own if g.unused_cents), key=lambda g: (g.expires, g.guarantee))


class GuaranteeLodged(Decision):
    """A participant lodged a guarantee, on the day given or else that of the event. A renewal has a new id."""

    TYPE = "guarantee.lodged"
    TOPIC = Topic.CLEARING
    guarantee: Id
    participant: Id
    scope: Scope
    amount: PositiveMoney
    expires: Day
    on: Day | None = None
    requirement: Id | None = Field(None, description="The one it is for. A special guarantee has to name it.")

    def decide(self, context: Context) -> None:
        context.state[Participants].require(self.participant)
        if self.guarantee in context.state[Guarantees]:
            raise ALREADY_EXISTS(f"guarantee {self.guarantee} is already on record")
        if self.on and self.on > context.day:
            raise WRONG_DATE(f"the event is of {context.day}, before the day it was lodged, {self.on}")
        fields = self.model_dump(include={"guarantee", "participant", "scope", "requirement"})
        amount_cents, day = cents(self.amount), self.on or context.day
        context.emit(Guarantee(**fields, amount=amount_cents, lodged_on=day, expires=self.expires))
