"""Guarantees that a participant has to lodge, and how much of each is missing on a day."""

from datetime import date

from pydantic import Field

from ledger.events.fields import Cents, Day, Id, NotNegative
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.clearing.guarantees.lodged import Guarantees, Scope
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.postings import Working
from ledger.rules.core.refusals import ALREADY_EXISTS
from ledger.rules.core.state import Result, State
from ledger.rules.register.participants import Participants, Status

GRACE_WORKING_DAYS = 5


class Requirement(Result):
    """A participant has to have guarantees of this amount by a day, that last until another."""

    TYPE = "guarantee.requirement_set"
    requirement: str
    participant: str
    scope: Scope
    amount: Cents
    due: date
    lasting_until: date | None
    special: bool = Field(False, description="Met only by guarantees that name it.")
    drawn_before: dict[str, Cents] = Field(
        {}, description="What no longer counted of each guarantee then."
    )
    working: Working | None = None

    def missing_cents(self, state: State, day: date) -> int:
        """At the end of the day."""
        if self._has_lapsed(state, day):
            return 0
        lodged = sum(
            own.amount - self.drawn_before.get(own.guarantee, 0)
            for own in state[Guarantees].values()
            if (own.participant, own.scope) == (self.participant, self.scope)
            and own.lodged_on <= day
            and own.expires >= (self.lasting_until or self.due)
            and own.special_for == (self.requirement if self.special else None)
        )
        return max(0, self.amount - lodged)

    def _has_lapsed(self, state: State, day: date) -> bool:
        """[A] At its end, or on deletion. An ordinary one also on termination, or when a later one falls due."""
        participant = state[Participants][self.participant]
        gone = participant.status is Status.DELETED if self.special else participant.departed
        later = list(state[Requirements].values())[
            list(state[Requirements]).index(self.requirement) + 1 :
        ]
        replaced = not self.special and any(
            (own.participant, own.scope, own.special) == (self.participant, self.scope, False)
            and own.due <= day
            for own in later
        )
        return replaced or (gone and participant.since <= day) or day > (self.lasting_until or day)

    def status(self, state: State, day: date) -> str:
        if self._has_lapsed(state, day):
            return "lapsed"
        if not self.missing_cents(state, day):
            return "met"
        return (
            "termination due"
            if day > self.termination_day(state)
            else "late"
            if day > self.due
            else "open"
        )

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
    """The total that a participant must have lodged. From `due` it replaces the one before; zero withdraws."""

    TYPE = "guarantee.required"
    scope: Scope
    amount: NotNegative
    lasting_until: Day | None = None

    def decide(self, context: Context) -> None:
        self._check(context)
        held = (
            own for own in context.state[Guarantees].values() if own.participant == self.participant
        )
        drawn = {own.guarantee: own.drawn for own in held if own.drawn}
        fields = dict(self) | {"amount": cents(self.amount)}
        context.emit(Requirement(**fields, drawn_before=drawn))
