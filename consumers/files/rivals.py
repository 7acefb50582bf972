"""Imported values that compete with other values for a period. An accident of ids must never pick the winner."""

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


class _Claim(NamedTuple):
    origin: str
    identity: tuple[str, str]
    revision: int
    time: datetime
    kind: type[Fact]
    data: dict[str, Any]
    body: bytes

    def values(self, day: int) -> dict[int, str]:
        """For each period of the day, as the rules would read it."""
        if not issubclass(self.kind, SeriesFact):
            steps = "; ".join(sorted(map(_step, self.data["steps"])))
            return {period_starting(self.data["start"]): steps or "no steps"}
        span, shown = (
            Span(numbered_day(day), numbered_day(day)),
            euros if self.kind.UNIT == "money" else plain,
        )
        series = series_of_one(self.kind, self.body, span)
        return {
            span.start + index: shown(series.values[index])
            if series.known[index]
            else "none published"
            for index in range(span.length)
            if series.positions[index]
        }


def _step(step: dict[str, Any]) -> str:
    quantity, price = (
        plain(micros(step["mwh"] if "mwh" in step else step["mw"])),
        plain(micros(step["price"])),
    )
    share = plain(micros(step.get("availability", 1)))
    return f"{step['product']} {step['direction']} {quantity} at {price}" + f" × {share}" * (
        share != "1"
    )


def _claim(body: bytes, origin: str) -> _Claim:
    event = decode(body)
    kind, data = INPUT_TYPES[event["type"]], event["data"]
    assert issubclass(kind, Fact)
    revision = int(Decimal(data.get("revision", 1)))
    return _Claim(
        origin,
        (event["source"], event["id"]),
        revision,
        read_instant(event["time"]),
        kind,
        data,
        body,
    )


class Rivals:
    """The imported events by type, key and day, and whatever else speaks of those days."""

    def __init__(self, imported: Iterable[Message]) -> None:
        self._imported: defaultdict[tuple[str, str, int], list[_Claim]] = defaultdict(list)
        self._others: defaultdict[tuple[str, str, int], list[_Claim]] = defaultdict(list)
        self._stored: set[tuple[str, str]] = set()
        for message in imported:
            claim = _claim(message.value or b"", message.origin)
            day = day_number_of(period_starting(claim.data["start"]))
            self._imported[claim.kind.TYPE, claim.data[claim.kind.KEY], day].append(claim)
        self._types = {name for name, _, _ in self._imported}

    def include_events(self, messages: Iterable[Message]) -> None:
        """Those of the JSON Lines files in the same command."""
        for event in map(read, messages):
            if isinstance(event, Event) and event.days and event.data.TYPE in self._types:
                self._include(
                    _claim(event.body, event.message.origin),
                    range(event.days[0], event.days[1] + 1),
                )

    async def include_log(self, driver: Driver) -> None:
        types_by_day = defaultdict(set)
        for name, _, day in self._imported:
            types_by_day[day].add(name)
        for day, types in types_by_day.items():
            span = Span(numbered_day(day), numbered_day(day))
            for position, body in await queries.facts(driver, types, span, queries.END):
                claim = _claim(body, f"the log at position {position}")
                self._stored.add(claim.identity)
                self._include(claim, [day])

    def _include(self, claim: _Claim, days: Iterable[int]) -> None:
        for day in days:
            if (key := (claim.kind.TYPE, claim.data[claim.kind.KEY], day)) in self._imported:
                self._others[key].append(claim)

    def check(self) -> list[str]:
        """Raises on a tie. Returns a note for each file whose new values are outranked."""
        outranked: dict[str, str] = {}
        for key, claims in self._imported.items():
            # What is in the log already is not stored again, so it changes nothing.
            new = [claim for claim in claims if claim.identity not in self._stored]
            others = self._others.get(key, [])
            for own, rival, period, value, its_value in _differences(new, others, key[2]):
                text = f"{key[1]} at {start_of(period).isoformat()} is {value}, and {its_value} in {rival.origin}"
                flag = f"--revision {max(claim.revision for claim in (*claims, *others)) + 1}"
                if own.revision == rival.revision and (
                    own.time == rival.time or _UNDATED in (own.time, rival.time)
                ):
                    cause = (
                        f"{text}, with the same revision {own.revision} and no time to order them"
                    )
                    raise FileError(
                        own.origin, cause, f"{flag} to the file that corrects the other, on its own"
                    )
                if (own.revision, own.time) < (rival.revision, rival.time):
                    note = f"{own.origin}: {text}, which is newer and stays in force; {flag} would replace it"
                    outranked.setdefault(own.origin.rpartition(":")[0], note)
        return list(outranked.values())


def _differences(
    new: list[_Claim], others: list[_Claim], day: int
) -> Iterator[tuple[_Claim, _Claim, int, str, str]]:
    if not new or len(new) + len(others) == 1:
        return
    seen: defaultdict[int, list[tuple[_Claim, str]]] = defaultdict(list)
    for claim in others:
        for period, value in claim.values(day).items():
            seen[period].append((claim, value))
    for claim in new:
        for period, value in claim.values(day).items():
            yield from (
                (claim, rival, period, value, its) for rival, its in seen[period] if its != value
            )
            seen[period].append((claim, value))
