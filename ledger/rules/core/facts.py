"""Facts: events that are stored as they come, in any order, and read when a decision needs them."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from ledger.events.fields import Count, Id, MonthName, Start
from ledger.events.inputs import Input
from ledger.periods import PERIODS_PER_HOUR, day_number, day_number_of


class Fact(Input):
    # The field that says whom or what the fact is about.
    KEY: ClassVar[str] = "entity"
    revision: Count = 1

    def days(self) -> tuple[int, int]:
        raise NotImplementedError


class Withdrawn(set[int]):
    """The positions of the facts that were taken back, and that no decision reads any more."""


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
        span = self.month.span
        return day_number(span.first_day), day_number(span.last_day)


class SeriesFact(Fact):
    VALUES: ClassVar[str]  # the field that holds them
    UNIT: ClassVar[Literal["energy", "price", "power", "money"]]
    start: Start
    resolution: Literal["PT15M", "PT60M", "PT1H"]

    @model_validator(mode="after")
    def _starts_on_its_boundary(self) -> Self:
        if self.resolution != "PT15M" and self.start % PERIODS_PER_HOUR:
            raise ValueError(
                f"start must lie on a whole hour, as the resolution is {self.resolution}"
            )
        return self

    def days(self) -> tuple[int, int]:
        periods = len(getattr(self, self.VALUES)) * periods_per_value(self.resolution)
        return day_number_of(self.start), day_number_of(self.start + periods - 1)


def periods_per_value(resolution: str) -> int:
    return 1 if resolution == "PT15M" else PERIODS_PER_HOUR
