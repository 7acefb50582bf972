"""Deadlines for programs and for calendars."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time

from ledger.periods import Term, Week
from ledger.reports.agenda import Due
from ledger.rules.calendar.timetable import AT_NOON, RUN_STEPS, HalfYear
from ledger.rules.calendar.workdays import DEADLINE_ZONE
from ledger.rules.core.state import State
from ledger.rules.runs.deadlines import deadlines_of
from ledger.rules.runs.kinds import RUN_KINDS


def calendar_document(state: State, term: Term, *, full: bool) -> dict[str, object]:
    """Unless `full`, only the steps of the balancing market's runs."""
    document: dict[str, object] = {"period": str(term)}
    if isinstance(term, Week):
        document["half_year"] = str(HalfYear.of(term))
    for run, steps in deadlines_of(state, term).items():
        if full or (run in RUN_KINDS and RUN_KINDS[run].routine):
            document[run] = {step: day for step, day in steps.items() if full or step in RUN_STEPS}
    return document


def steps_of(state: State, term: Term) -> list[Due]:
    found = deadlines_of(state, term).items()
    return [
        Due(day=day, period=str(term), run=run, step=step)
        for run, steps in found
        for step, day in steps.items()
    ]


def moment(item: Due) -> date | datetime:
    return (
        datetime.combine(item.day, time(12), DEADLINE_ZONE)
        if (item.run, item.step) in AT_NOON
        else item.day
    )


def as_icalendar(items: Iterable[Due]) -> bytes:
    from icalendar import Calendar, Event

    calendar = Calendar({"prodid": "-//settlement-ledger//EN", "version": "2.0"})
    for item in items:
        what, start = (
            [item.period, item.run, item.step, *filter(None, [item.reference])],
            moment(item),
        )
        event = Event()
        # The id leaves out the date, so that importing a moved deadline replaces the old entry.
        event.add("uid", "/".join(what) + "@settlement-ledger")
        event.add("dtstamp", datetime.now(UTC))
        event.add("dtstart", start.astimezone(UTC) if isinstance(start, datetime) else start)
        event.add("summary", " ".join(what))
        calendar.add_component(event)
    return bytes(calendar.to_ical())
