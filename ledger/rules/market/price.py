"""A period's price, and where it came from."""

from typing import NamedTuple

from ledger.rules.assumptions import Assumption
from ledger.rules.core.series import SeriesBy


class Price(NamedTuple):
    micros: int
    origin: str
    positions: list[int]  # of the events that it follows from
    assumed: Assumption | None = None


def published_price(published: SeriesBy[str], name: str, index: int) -> Price | None:
    series = published[name]
    if not series.known[index]:
        return None
    return Price(series.values[index], f"published {name}", [series.positions[index]])
