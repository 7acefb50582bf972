"""Facts arrive in any order. This file finds the ones that hold for a span."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from operator import itemgetter
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from pydantic import model_validator

from ledger.events.fields import Count, Id, MonthName, Start, period_starting
from ledger.events.inputs import Input
from ledger.events.reading import decode
from ledger.numbers import cents, micros, split_hour
from ledger.periods import PERIODS_PER_HOUR, Span, day_number, day_number_of
from ledger.rules.core.context import View

AnyFact = TypeVar("AnyFact", bound="Fact")
Key = TypeVar("Key", bound=Hashable)


class Fact(Input):
    """An event that is stored as it comes, and read when a decision needs it."""

    # The field that says whom or what the fact is about.
    KEY: ClassVar[str] = "entity"
    revision: Count = 1

    def days(self) -> tuple[int, int]:
        raise NotImplementedError


class PeriodFact(Fact):
    start: Start

    def days(self) -> tuple[int, int]:
        day = day_number_of(self.start)
        return day, day


class MonthFact(Fact):
    KEY = "participant"
    participant: Id
    month: MonthName

    def days(self) -> tuple[int, int]:
        return day_number(self.month.span.first_day), day_number(self.month.span.last_day)


class SeriesFact(Fact):
    VALUES: ClassVar[str]
    UNIT: ClassVar[Literal["energy", "price", "money"]]
    start: Start
    resolution: Literal["PT15M", "PT60M", "PT1H"]

    @model_validator(mode="after")
    def _starts_on_its_boundary(self) -> Self:
        if self.resolution != "PT15M" and self.start % PERIODS_PER_HOUR:
            raise ValueError(f"start must lie on a whole hour, as the resolution is {self.resolution}")
        return self

    def days(self) -> tuple[int, int]:
        periods = len(getattr(self, self.VALUES)) * (1 if self.resolution == "PT15M" else PERIODS_PER_HOUR)
        return day_number_of(self.start), day_number_of(self.start + periods - 1)


class Found(NamedTuple):
    """A stored fact. Its data was validated on the way in; models would double the time of a run."""

    position: int
    event: dict[str, Any]

    @property
    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = self.event["data"]
        return data

    def precedence(self) -> tuple[Decimal, datetime, str, str]:
        """The highest revision wins, then the later time, then the greater source and id."""
        event = self.event
        time = datetime.fromisoformat(event["time"].upper())
        return Decimal(event["data"].get("revision", 1)), time, event["source"], event["id"]


def stored_facts(view: View, kind: type[Fact], span: Span) -> Iterator[Found]:
    return (Found(position, decode(body)) for position, body in view.archive.facts([kind.TYPE], span, view.upto))


def latest(view: View, kind: type[Fact], span: Span, key: Callable[[dict[str, Any]], Key]) -> dict[Key, Found]:
    """The winning fact for each key."""
    winners: dict[Key, Found] = {}
    for fact in stored_facts(view, kind, span):
        rival = winners.setdefault(own := key(fact.event["data"]), fact)
        if rival is not fact and fact.precedence() > rival.precedence():
            winners[own] = fact
    return winners


def latest_by(view: View, kind: type[AnyFact], span: Span, *fields: str) -> list[AnyFact]:
    """The winning fact for each combination of these fields, in the order of the fields' values."""
    winners = latest(view, kind, span, lambda data: tuple(data.get(name) or "" for name in fields))
    return [kind.model_validate(winners[key].data) for key in sorted(winners)]


def latest_by_period(view: View, kind: type[PeriodFact], span: Span) -> dict[tuple[str, int], Found]:
    """The winning fact for each key and index into the span."""
    name, start = kind.KEY, span.start
    return latest(view, kind, span, lambda data: (data[name], period_starting(data["start"]) - start))


@dataclass(slots=True)
class Series:
    """A value for each period of a span, zero where `known` is False, with the position it came from."""

    values: list[int]
    known: list[bool]
    positions: list[int]

    @classmethod
    def empty(cls, span: Span) -> "Series":
        return cls([0] * span.length, [False] * span.length, [0] * span.length)

    def get(self, index: int) -> int | None:
        return self.values[index] if self.known[index] else None


class SeriesBy(dict[Key, Series]):
    """Gives an empty series for a key that no fact names."""

    def __init__(self, span: Span) -> None:
        self._empty = Series.empty(span)

    def __missing__(self, key: Key) -> Series:
        return self._empty


def read_series(view: View, kind: type[SeriesFact], span: Span) -> SeriesBy[str]:
    return read_series_by(view, kind, span, itemgetter(kind.KEY))


def read_series_by(
    view: View, kind: type[SeriesFact], span: Span, key: Callable[[dict[str, Any]], Key]
) -> SeriesBy[Key]:
    found = SeriesBy[Key](span)
    for fact in sorted(stored_facts(view, kind, span), key=Found.precedence):
        if (own := key(fact.data)) not in found:
            found[own] = Series.empty(span)
        overwrite(found[own], kind, fact.data, fact.position, span)
    return found


def overwrite(series: Series, kind: type[SeriesFact], data: dict[str, Any], position: int, span: Span) -> None:
    step = 1 if data["resolution"] == "PT15M" else PERIODS_PER_HOUR
    offset = period_starting(data["start"]) - span.start
    raw = data[kind.VALUES][max(0, -offset // step) : (span.length - offset) // step]
    if kind.UNIT == "price":
        values = [0 if value is None else micros(value) for value in raw for _ in range(step)]
        known = [value is not None for value in raw for _ in range(step)]
    else:
        values = list(map(cents if kind.UNIT == "money" else micros, raw))
        if step > 1:
            values = [part for hour in values for part in split_hour(hour)]
        known = [True] * len(values)
    covered = slice(max(0, offset), max(0, offset) + len(values))
    series.values[covered] = values
    series.known[covered] = known
    series.positions[covered] = [position] * len(values)
