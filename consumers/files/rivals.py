"""Imported values that compete with other values for a period.

An accident of ids must never pick the winner.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from consumers.files.imported import UNDATED
from consumers.files.problems import FileError
from ledger.events.fields import period_starting, read_instant
from ledger.events.inputs import INPUT_TYPES, Event, Message
from ledger.events.reading import decode, read
from ledger.log import queries
from ledger.log.database import Driver
from ledger.numbers import euros, micros, plain
from ledger.periods import Span, day_number_of, numbered_day, start_of
from ledger.rules.core.facts import Fact, SeriesFact
from ledger.rules.core.series import series_of_one

_UNDATED = read_instant(UNDATED)


class _Subject(NamedTuple):
    """Claims compete only if they agree in all of these."""

    event_type: str
    key: str
    day: int


class _Claim(NamedTuple):
    origin: str
    identity: tuple[str, str]
    revision: int
    time: datetime
    kind: type[Fact]
    data: dict[str, Any]
    body: bytes

    def subject(self, day: int) -> _Subject:
        return _Subject(self.kind.TYPE, self.data[self.kind.KEY], day)

    def values(self, day: int) -> dict[int, str]:
        """For each period of the day, as the rules would read it."""
        if not issubclass(self.kind, SeriesFact):
            steps = "; ".join(sorted(map(_step, self.data["steps"])))
            return {period_starting(self.data["start"]): steps or "no steps"}
        span = _span_of(day)
        shown = euros if self.kind.UNIT == "money" else plain
        series = series_of_one(self.kind, self.body, span)
        by_period = {}
        for index in range(span.length):
            if series.positions[index]:
                text = shown(series.values[index]) if series.known[index] else "none published"
                by_period[span.start + index] = text
        return by_period


class _Difference(NamedTuple):
    period: int
    claim: _Claim
    value: str
    rival: _Claim
    rival_value: str


def _span_of(day: int) -> Span:
    return Span(numbered_day(day), numbered_day(day))


def _step(step: dict[str, Any]) -> str:
    quantity = plain(micros(step["mwh"] if "mwh" in step else step["mw"]))
    price = plain(micros(step["price"]))
    availability = plain(micros(step.get("availability", 1)))
    text = f"{step['product']} {step['direction']} {quantity} at {price}"
    return text if availability == "1" else f"{text} × {availability}"


def _claim(body: bytes, origin: str) -> _Claim:
    event = decode(body)
    kind = INPUT_TYPES[event["type"]]
    assert issubclass(kind, Fact)
    data = event["data"]
    return _Claim(
        origin=origin,
        identity=(event["source"], event["id"]),
        revision=int(Decimal(data.get("revision", 1))),
        time=read_instant(event["time"]),
        kind=kind,
        data=data,
        body=body,
    )


class Rivals:
    """The imported events by type, key and day, and whatever else speaks of those days."""

    def __init__(self, imported: Iterable[Message]) -> None:
        self._imported: defaultdict[_Subject, list[_Claim]] = defaultdict(list)
        self._others: defaultdict[_Subject, list[_Claim]] = defaultdict(list)
        self._stored: set[tuple[str, str]] = set()
        for message in imported:
            claim = _claim(message.value or b"", message.origin)
            day = day_number_of(period_starting(claim.data["start"]))
            self._imported[claim.subject(day)].append(claim)
        self._types = {subject.event_type for subject in self._imported}

    def include_events(self, messages: Iterable[Message]) -> None:
        """Those of the JSON Lines files in the same command."""
        for event in map(read, messages):
            if isinstance(event, Event) and event.days and event.data.TYPE in self._types:
                first_day, last_day = event.days
                claim = _claim(event.body, event.message.origin)
                self._include(claim, range(first_day, last_day + 1))

    async def include_log(self, driver: Driver) -> None:
        types_by_day = defaultdict(set)
        for subject in self._imported:
            types_by_day[subject.day].add(subject.event_type)
        for day, types in types_by_day.items():
            for position, body in await queries.facts(driver, types, _span_of(day), queries.END):
                claim = _claim(body, f"the log at position {position}")
                self._stored.add(claim.identity)
                self._include(claim, [day])

    def _include(self, claim: _Claim, days: Iterable[int]) -> None:
        for day in days:
            subject = claim.subject(day)
            if subject in self._imported:
                self._others[subject].append(claim)

    def check(self) -> list[str]:
        """Raises on a tie. Returns a note for each file whose new values are outranked."""
        notes_by_file: dict[str, str] = {}
        for subject, claims in self._imported.items():
            # What is in the log already is not stored again, so it changes nothing.
            new = [claim for claim in claims if claim.identity not in self._stored]
            others = self._others.get(subject, [])
            next_revision = max(claim.revision for claim in (*claims, *others)) + 1
            for difference in _differences(new, others, subject.day):
                if note := _judge(subject, difference, next_revision):
                    file, _, _ = difference.claim.origin.rpartition(":")
                    notes_by_file.setdefault(file, note)
        return list(notes_by_file.values())


def _judge(subject: _Subject, difference: _Difference, next_revision: int) -> str | None:
    """Raises on a tie. Returns a note if the imported claim loses."""
    claim = difference.claim
    rival = difference.rival
    conflict = (
        f"{subject.key} at {start_of(difference.period).isoformat()} is {difference.value}, "
        f"and {difference.rival_value} in {rival.origin}"
    )
    flag = f"--revision {next_revision}"
    unordered = claim.time == rival.time or _UNDATED in (claim.time, rival.time)
    if claim.revision == rival.revision and unordered:
        cause = f"{conflict}, with the same revision {claim.revision} and no time to order them"
        advice = f"{flag} to the file that corrects the other, on its own"
        raise FileError(claim.origin, cause, advice)
    if (claim.revision, claim.time) < (rival.revision, rival.time):
        return (
            f"{claim.origin}: {conflict}, which is newer and stays in force; "
            f"{flag} would replace it"
        )
    return None


def _differences(new: list[_Claim], others: list[_Claim], day: int) -> Iterator[_Difference]:
    if not new or len(new) + len(others) == 1:
        return
    claimed: defaultdict[int, list[tuple[_Claim, str]]] = defaultdict(list)
    for claim in others:
        for period, value in claim.values(day).items():
            claimed[period].append((claim, value))
    for claim in new:
        for period, value in claim.values(day).items():
            for rival, rival_value in claimed[period]:
                if rival_value != value:
                    yield _Difference(period, claim, value, rival, rival_value)
            claimed[period].append((claim, value))
