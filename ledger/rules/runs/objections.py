"""Art. 104: objections to a run's provisional results. They suspend nothing."""

from datetime import date
from typing import Literal

from ledger.events.fields import Id, Text
from ledger.events.inputs import Topic
from ledger.periods import parse_term
from ledger.rules.calendar.timetable import OBJECTIONS, PROVISIONAL
from ledger.rules.calendar.workdays import DEADLINE_ZONE, Calendar
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.refusals import ALREADY_EXISTS, RefusalCode
from ledger.rules.core.state import Result, State
from ledger.rules.register.participants import Participants
from ledger.rules.runs.kinds import RUN_KINDS, AboutRun
from ledger.rules.runs.results import Previews, Run

NO_PREVIEW = RefusalCode("no_preview", "The run has no preview to object to.")
NOT_OPEN = RefusalCode("objection_not_open", "The objection is unknown, or decided already.")


class Objection(Result):
    """An objection's whole record, after it was lodged or decided."""

    TYPE = "objection.updated"
    objection: str
    participant: str
    period: str
    run: str
    grounds: str
    lodged_on: date
    deadline: date | None
    late: bool
    status: Literal["open", "upheld", "dismissed"] = "open"
    reason: str | None = None

    def apply(self, state: State) -> None:
        state[Objections][self.objection] = self


class Objections(dict[str, Objection]):
    def to_run(self, period: str, run: str) -> list[Objection]:
        return [own for own in self.values() if (own.period, own.run) == (period, run)]


def _deadline(calendar: Calendar, preview: Run) -> date | None:
    kind = RUN_KINDS[preview.run]
    dates: dict[str, date] = (
        kind.deadlines(calendar, parse_term(preview.period)) if kind.deadlines else {}
    )
    if OBJECTIONS not in dates:
        return None
    # [A] A preview that comes late leaves participants as many working days as the calendar gives them.
    if (published := preview.requested_at.astimezone(DEADLINE_ZONE).date()) > dates[PROVISIONAL]:
        window = calendar.working_days_between(dates[PROVISIONAL], dates[OBJECTIONS])
        return max(dates[OBJECTIONS], calendar.working_days_after(published, window))
    return dates[OBJECTIONS]


class ObjectionLodged(AboutRun):
    """A participant objects to a preview. One whose `time` is past the deadline is flagged, not refused."""

    TYPE = "objection.lodged"
    objection: Id
    participant: Id
    grounds: Text

    def decide(self, context: Context) -> None:
        context.state[Participants].require(self.participant)
        if self.objection in context.state[Objections]:
            raise ALREADY_EXISTS(f"objection {self.objection} is already lodged")
        if not (preview := context.state[Previews].get((self.period, self.run))):
            raise NO_PREVIEW(f"the {self.run} run of {self.period} has had no preview")
        day, deadline = (
            context.time.astimezone(DEADLINE_ZONE).date(),
            _deadline(context.state[Calendar], preview),
        )
        context.emit(
            Objection(
                **dict(self),
                lodged_on=day,
                deadline=deadline,
                late=bool(deadline and day > deadline),
            )
        )


class ObjectionDecided(Decision):
    """The TSO's answer. An upheld objection's id is an `authority` for repeating a monthly run."""

    TYPE = "objection.decided"
    TOPIC = Topic.COMMANDS
    objection: Id
    outcome: Literal["upheld", "dismissed"]
    reason: Text

    def decide(self, context: Context) -> None:
        objection = context.state[Objections].get(self.objection)
        if objection is None or objection.status != "open":
            raise NOT_OPEN(
                f"objection {self.objection} is {objection.status if objection else 'not lodged'}"
            )
        context.emit(objection.model_copy(update={"status": self.outcome, "reason": self.reason}))
