"""[A] Working days are Monday to Friday less Greek public holidays, with the operator's overrides."""

from calendar import SATURDAY
from dataclasses import dataclass, field
from datetime import date
from functools import cache

from ledger.events.fields import Day, Flag, Text
from ledger.events.inputs import Topic
from ledger.periods import DAY, Term, Week
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.state import Result, State
from ledger.zones import zone

DEADLINE_ZONE = zone("Europe/Athens")


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays  # slow to load, and most commands never ask

    return frozenset(holidays.country_holidays("GR", years=year))


@dataclass
class Calendar:
    overrides: dict[date, bool] = field(default_factory=dict)
    # By period, run and step.
    moved: dict[tuple[str, str, str], date] = field(default_factory=dict)

    def is_working(self, day: date) -> bool:
        return self.overrides.get(day, day.weekday() < SATURDAY and day not in _holidays(day.year))

    def working_days_after(self, day: date, count: int) -> date:
        while count > 0:
            day += DAY
            count -= self.is_working(day)
        return day

    def working_days_between(self, after: date, through: date) -> int:
        return sum(self.is_working(after + DAY * n) for n in range(1, (through - after).days + 1))

    def slipped(self, thursday: date) -> date:
        """A Thursday deadline moves to the fourth working day counted from that week's Monday."""
        return self.working_days_after(Week.of(thursday).monday - DAY, 4)


class Deadlines(dict[str, date]):
    """A run's steps. A moved date replaces the computed one, and steps counted from it follow."""

    def __init__(self, calendar: Calendar, term: Term, run: str) -> None:
        self.calendar, self._key = calendar, (str(term), run)

    def step(self, name: str, computed: date) -> date:
        if any((*self._key, earlier) in self.calendar.moved for earlier in self):
            computed = max(computed, self.calendar.working_days_after(max(self.values()), 1))
        self[name] = self.calendar.moved.get((*self._key, name), computed)
        return self[name]


class DayOverridden(Result):
    """A day counts as working, or not, whatever the public holidays say."""

    TYPE = "calendar.day_changed"
    day: date
    working: bool
    reason: str

    def apply(self, state: State) -> None:
        state[Calendar].overrides[self.day] = self.working


class DaySet(Decision):
    """The operator makes a day a working day, or a holiday."""

    TYPE = "calendar.day_set"
    TOPIC = Topic.COMMANDS
    day: Day
    working: Flag
    reason: Text

    def decide(self, context: Context) -> None:
        context.emit(DayOverridden(**dict(self)))
