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
# For a file that does not say when it was made. The clock would make a second import differ from the first.
UNDATED = "1990-01-01T00:00:00Z"
STEP_KINDS = {"activation": "mwh", "capacity": "mw"}
_KEYS = {"price": "series", "system_cost": "kind"}
_VALUES = {"price": "eur_per_mwh", "system_cost": "eur"}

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
    # For each series and first period: the value, and its line.
    series: dict[SeriesId, dict[int, tuple[Value, int]]] = field(default_factory=dict)
    _count: int = 0

    def add(self, series: SeriesId, start: int, number: Decimal | None, line: int) -> None:
        value = None if number is None else canonical(number)
        earlier, its_line = self._entry(series, start, value, line)
        if earlier != value:
            cause = (
                f"{series.key} at {start_of(start).isoformat()} is {value or 'blank'} here "
                f"and {earlier or 'blank'} in line {its_line}; remove one, or tell them apart by revision"
            )
            raise FileError(self.where(line), cause)

    def add_step(self, series: SeriesId, start: int, step: Step | None, line: int) -> None:
        """None is a row with a blank quantity."""
        steps, _ = self._entry(series, start, None if step is None else [], line)
        if step is not None and isinstance(steps, list):
            steps.append(step)
        elif step is not None or steps is not None:
            cause = f"{series.key} at {start_of(start).isoformat()} has steps with a quantity and steps with a blank"
            raise FileError(
                self.where(line), cause + "; a period's steps are recorded all together"
            )

    def _entry(self, series: SeriesId, start: int, value: Value, line: int) -> tuple[Value, int]:
        self._count += 1
        if self._count > VALUES:
            raise FileError(self.where(line), f"the file has over {VALUES:,} values; split it")
        return self.series.setdefault(series, {}).setdefault(start, (value, line))

    def messages(self) -> list[Message]:
        """Checked here as well as on the way in, so that a file with one bad value is refused whole."""
        messages = [
            self._message(own, data, line)
            for own in sorted(self.series)
            for data, line in self._data(own)
        ]
        for message in messages:
            if isinstance(reading := read(message), Rejection):
                raise FileError(message.origin, reading.reason)
        if not messages:
            raise FileError(self.name, "; ".join(["the file holds no values", *self.notes]))
        return messages

    def _message(self, series: SeriesId, data: dict[str, Any], line: int) -> Message:
        data = {_KEYS.get(series.kind, "entity"): series.key, **data, "revision": series.revision}
        content = {"type": f"{series.kind}.recorded", "time": self.time, "data": data}
        digest = hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()[:32]
        event = {"specversion": "1.0", "id": digest, "source": SOURCE, **content}
        return Message(msgspec.json.encode(event), self.where(line))

    def _data(self, series: SeriesId) -> Iterator[tuple[dict[str, Any], int]]:
        values = self.series[series]
        for run in self._runs(series):
            first, line = values[run[0]]
            data: dict[str, Any] = {"start": start_of(run[0]).isoformat()}
            if isinstance(first, list):
                data["steps"] = sorted(first, key=lambda step: sorted(step.items()))
            else:
                data["resolution"] = series.resolution
                data[_VALUES.get(series.kind, "mwh")] = [values[start][0] for start in run]
            yield data, line

    def _runs(self, series: SeriesId) -> list[list[int]]:
        """An event ends at a gap and at midnight, so that a day has the same id in a daily and a weekly file."""
        runs: list[list[int]] = []
        for start, (value, _) in sorted(self.series[series].items()):
            if value is None and series.kind != "price":
                continue
            follows = (
                runs and runs[-1][-1] + series.length == start and series.kind not in STEP_KINDS
            )
            if follows and day_number_of(start) == day_number_of(runs[-1][0]):
                runs[-1].append(start)
            else:
                runs.append([start])
        return runs

    def summary(self) -> Iterator[dict[str, Any]]:
        for series, values in sorted(self.series.items()):
            total = Decimal(0)
            for value, _ in values.values():
                for number in (
                    [s[STEP_KINDS[series.kind]] for s in value]
                    if isinstance(value, list)
                    else [value or "0"]
                ):
                    total = EXACT.add(total, Decimal(number))
            blanks = sum(value is None for value, _ in values.values())
            yield {
                "kind": series.kind,
                "key": series.key,
                "revision": series.revision,
                "resolution": series.resolution,
                "first": start_of(min(values)).isoformat(),
                "last": start_of(max(values)).isoformat(),
                "count": len(values) - blanks,
                "blanks": blanks,
                "missing": (max(values) - min(values)) // series.length + 1 - len(values),
                "sum": canonical(total),
            }
