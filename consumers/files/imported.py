"""The values read from one file, and the events that carry them."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

import ledger.rules  # noqa: F401  (it registers the event types)
from consumers.files.hints import Kind
from consumers.files.numerals import EXACT, canonical
from consumers.files.problems import VALUES, FileError
from ledger.events.inputs import Message
from ledger.events.reading import read
from ledger.events.rejections import Rejection
from ledger.periods import day_number_of, start_of

SOURCE = "ledger/files"
# For a file that does not say when it was made. The clock would make a second import differ from
# the first.
UNDATED = "1990-01-01T00:00:00Z"
STEP_KINDS = {"activation": "mwh", "capacity": "mw"}
_KEY_FIELDS = {"price": "series", "system_cost": "kind"}
_VALUE_FIELDS = {"price": "eur_per_mwh", "system_cost": "eur"}

Step = dict[str, str]
Value = str | list[Step] | None


class SeriesId(NamedTuple):
    kind: Kind
    key: str
    revision: int
    length: int  # of each value, in periods

    @property
    def resolution(self) -> str:
        return "PT15M" if self.length == 1 else "PT60M"


class Stated(NamedTuple):
    """What the file says of one period, and where it first does."""

    value: Value
    line: int


def to_mwh(quantity: Decimal, unit: str, periods: int) -> Decimal:
    if unit.startswith("k"):
        quantity = EXACT.scaleb(quantity, -3)
    return quantity if unit.endswith("h") else EXACT.multiply(quantity, Decimal(periods) / 4)


@dataclass
class Imported:
    """`understood` says how the file was read, and `notes` what was assumed or left out."""

    name: str
    where: Callable[[int], str]
    time: str = UNDATED
    understood: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # For each series, by the first period of each value.
    series: dict[SeriesId, dict[int, Stated]] = field(default_factory=dict)
    _count: int = 0

    def add(self, series: SeriesId, start: int, number: Decimal | None, line: int) -> None:
        value = None if number is None else canonical(number)
        first = self._keep_first(series, start, Stated(value, line))
        if first.value != value:
            cause = (
                f"{series.key} at {start_of(start).isoformat()} is {value or 'blank'} here "
                f"and {first.value or 'blank'} in line {first.line}; "
                "remove one, or tell them apart by revision"
            )
            raise FileError(self.where(line), cause)

    def add_step(self, series: SeriesId, start: int, step: Step | None, line: int) -> None:
        """None is a row with a blank quantity."""
        no_steps_yet = Stated(None if step is None else [], line)
        steps = self._keep_first(series, start, no_steps_yet).value
        if step is not None and isinstance(steps, list):
            steps.append(step)
        elif step is not None or steps is not None:
            cause = (
                f"{series.key} at {start_of(start).isoformat()} has steps with a quantity "
                "and steps with a blank; a period's steps are recorded all together"
            )
            raise FileError(self.where(line), cause)

    def _keep_first(self, series: SeriesId, start: int, stated: Stated) -> Stated:
        """Returns what was stated first for the period, which may be `stated` itself."""
        self._count += 1
        if self._count > VALUES:
            cause = f"the file has over {VALUES:,} values; split it"
            raise FileError(self.where(stated.line), cause)
        return self.series.setdefault(series, {}).setdefault(start, stated)

    def messages(self) -> list[Message]:
        """Checked here as well as on the way in, so that one bad value refuses the whole file."""
        messages = []
        for series in sorted(self.series):
            messages += [self._message(series, starts) for starts in self._stretches(series)]
        for message in messages:
            reading = read(message)
            if isinstance(reading, Rejection):
                raise FileError(message.origin, reading.reason)
        if not messages:
            raise FileError(self.name, "; ".join(["the file holds no values", *self.notes]))
        return messages

    def _message(self, series: SeriesId, starts: list[int]) -> Message:
        data = self._data(series, starts)
        content = {"type": f"{series.kind}.recorded", "time": self.time, "data": data}
        digest = hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()[:32]
        event = {"specversion": "1.0", "id": digest, "source": SOURCE, **content}
        first = self.series[series][starts[0]]
        return Message(msgspec.json.encode(event), self.where(first.line))

    def _data(self, series: SeriesId, starts: list[int]) -> dict[str, Any]:
        by_start = self.series[series]
        key_field = _KEY_FIELDS.get(series.kind, "entity")
        data: dict[str, Any] = {key_field: series.key, "start": start_of(starts[0]).isoformat()}
        first = by_start[starts[0]]
        if isinstance(first.value, list):
            data["steps"] = sorted(first.value, key=lambda step: sorted(step.items()))
        else:
            value_field = _VALUE_FIELDS.get(series.kind, "mwh")
            data["resolution"] = series.resolution
            data[value_field] = [by_start[start].value for start in starts]
        data["revision"] = series.revision
        return data

    def _stretches(self, series: SeriesId) -> list[list[int]]:
        """The starts that go into each event.

        An event ends at a gap and at midnight, so that a day has the same id in a daily and in
        a weekly file.
        """
        stretches: list[list[int]] = []
        for start, stated in sorted(self.series[series].items()):
            if stated.value is None and series.kind != "price":
                continue
            if stretches and _continues(series, stretches[-1], start):
                stretches[-1].append(start)
            else:
                stretches.append([start])
        return stretches

    def summary(self) -> Iterator[dict[str, Any]]:
        for series, by_start in sorted(self.series.items()):
            total = Decimal(0)
            for stated in by_start.values():
                for number in _numbers(series.kind, stated.value):
                    total = EXACT.add(total, Decimal(number))
            blanks = sum(stated.value is None for stated in by_start.values())
            first = min(by_start)
            last = max(by_start)
            expected = (last - first) // series.length + 1
            yield {
                "kind": series.kind,
                "key": series.key,
                "revision": series.revision,
                "resolution": series.resolution,
                "first": start_of(first).isoformat(),
                "last": start_of(last).isoformat(),
                "count": len(by_start) - blanks,
                "blanks": blanks,
                "missing": expected - len(by_start),
                "sum": canonical(total),
            }


def _continues(series: SeriesId, stretch: list[int], start: int) -> bool:
    if series.kind in STEP_KINDS or stretch[-1] + series.length != start:
        return False
    return day_number_of(start) == day_number_of(stretch[0])


def _numbers(kind: Kind, value: Value) -> list[str]:
    if isinstance(value, list):
        return [step[STEP_KINDS[kind]] for step in value]
    return [value or "0"]
