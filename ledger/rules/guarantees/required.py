"""Guarantees that a participant has to lodge, and how much of each is missing on a day."""

from datetime import date

from pydantic import Field

from ledger.events.fields import Cents, Day, Id, PositiveMoney
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.postings import Working
from ledger.rules.core.refusals import ALREADY_EXISTS
from ledger.rules.core.state import Result, State
from ledger.rules.guarantees.lodged import Guarantees, Scope
from ledger.rules.register.participants import Participants

GRACE_WORKING_DAYS = 5


class Requirement(Result):
    """A participant has to have guarantees of this amount by a day, that last until another."""

    TYPE = "guarantee.requirement_set"
    requirement: str
    participant: str
    scope: Scope
    amount: Cents
    due: date
    lasting_until: date
    special: bool = Field(False, description="Met only by guarantees that name it.")
    drawn_before: dict[str, Cents] = Field({}, description="What no longer counted of each guarantee then.")
    working: Working | None = None

    def missing_cents(self, state: State, day: date) -> int:
        """At the end of the day. [A] It lapses when the participant departs."""
        participant = state[Participants][self.participant]
        if participant.departed and participant.since <= day:
            return 0
        lodged = sum(
            own.amount - self.drawn_before.get(own.guarantee, 0)
            for own in state[Guarantees].values()
            if (own.participant, own.scope) == (self.participant, self.scope)
            and own.lodged_on <= day
            and own.expires >= self.lasting_until
            and (own.requirement == self.requirement or not (own.requirement or self.special))
        )
        return max(0, self.amount - lodged)

    def termination_day(self, state: State) -> date:
        """Art. 112.5, GC 11.3.5: termination is due if anything is still missing at the end of this day."""
        return state[Calendar].working_days_after(self.due, GRACE_WORKING_DAYS)

    def apply(self, state: State) -> None:
        state[Requirements][self.requirement] = self


class Requirements(dict[str, Requirement]):
    pass


class Requiring(Decision):
    TOPIC = Topic.CLEARING
    requirement: Id
    participant: Id
    due: Day

    def _check(self, context: Context) -> None:
        context.state[Participants].require(self.participant)
        if self.requirement in context.state[Requirements]:
            raise ALREADY_EXISTS(f"requirement {self.requirement} is already on record")


class GuaranteeRequired(Requiring):
    """The TSO asks for guarantees: a new amount, or the renewal of one that was drawn or is expiring."""

    TYPE = "guarantee.required"
    scope: Scope
    amount: PositiveMoney
    lasting_until: Day | None = None

    def decide(self, context: Context) -> None:
        self._check(context)
        lasting_until = max(self.due, self.lasting_until or self.due)
        held = (own for own in context.state[Guarantees].values() if own.participant == self.participant)
        drawn = {own.guarantee: own.drawn for own in held if own.drawn}
        fields = dict(self) | {"amount": cents(self.amount), "lasting_until": lasting_until}
        context.emit(Requirement(**fields, drawn_before=drawn))
