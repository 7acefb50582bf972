"""The events that the demo plays."""

from collections.abc import Iterator
from datetime import date

from ledger.periods import Week
from service.simulation.market import Market

WEEK = Week(date(2022, 3, 7))


def story() -> Iterator[bytes]:
    market = Market(seed=1, participants=12, entities=36, providers=6)
    yield from market.registrations(WEEK.monday)
    yield from market.settled_week(WEEK, corrected=True)
