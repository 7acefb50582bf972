"""Guarantees that a participant has to lodge, and how much of each is missing on a day."""

from datetime import date

from pydantic import Field

from ledger.events.fields import Cents, Day, Id, NotNegative
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.clearing.guarantees.lodged import Guarantee, Guarantees, Scope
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
        lodged = 0
        for guarantee in state[Guarantees].held_by(self.participant):
            if guarantee.lodged_on <= day and self._is_met_by(guarantee):
                lodged += guarantee.amount - self.drawn_before.get(guarantee.guarantee, 0)
        return max(0, self.amount - lodged)

    def _is_met_by(self, guarantee: Guarantee) -> bool:
        lasts = guarantee.expires >= (self.lasting_until or self.due)
        is_for_this = guarantee.special_for == (self.requirement if self.special else None)
        return guarantee.scope == self.scope and lasts and is_for_this

    def _has_lapsed(self, state: State, day: date) -> bool:
        """[A] At its end, or on deletion.

        An ordinary one also lapses on termination, or when a later one falls due.
        """
        if self.lasting_until and day > self.lasting_until:
            return True
        participant = state[Participants][self.participant]
        if self.special:
            return participant.status is Status.DELETED and participant.since <= day
        if participant.departed and participant.since <= day:
            return True
        return any(successor.due <= day for successor in state[Requirements].successors_of(self))

    def status(self, state: State, day: date) -> str:
        if self._has_lapsed(state, day):
            return "lapsed"
        if not self.missing_cents(state, day):
            return "met"
        if day > self.termination_day(state):
            return "termination due"
        return "late" if day > self.due else "open"

    def termination_day(self, state: State) -> date:
        """Art. 112.5, GC 11.3.5: termination is due if any is missing when this day ends."""
        return state[Calendar].working_days_after(self.due, GRACE_WORKING_DAYS)

    def apply(self, state: State) -> None:
        state[Requirements][self.requirement] = self


class Requirements(dict[str, Requirement]):
    def successors_of(self, earlier: Requirement) -> list[Requirement]:
        """The ordinary requirements that were set after it, for the same participant and scope."""
        set_later = list(self.values())[list(self).index(earlier.requirement) + 1 :]
        return [
            later
            for later in set_later
            if (later.participant, later.scope) == (earlier.participant, earlier.scope)
            and not later.special
        ]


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
    """The total that a participant must have lodged.

    From `due` it replaces the one before; zero withdraws.
    """

    TYPE = "guarantee.required"
    scope: Scope
    amount: NotNegative
    lasting_until: Day | None = None

    def decide(self, context: Context) -> None:
        self._check(context)
        held = context.state[Guarantees].held_by(self.participant)
        drawn = {guarantee.guarantee: guarantee.drawn for guarantee in held if guarantee.drawn}
        fields = dict(self) | {"amount": cents(self.amount)}
        context.emit(Requirement(**fields, drawn_before=drawn))
