"""The events that the demo plays: a week and its correction, and a default with two cycles."""

from collections.abc import Iterator
from datetime import date

from ledger.periods import DAY, Span, Week
from service.simulation.market import Market

WEEK = Week(date(2022, 3, 7))
# Every day that the default's basis reads.
DAYS = Span(date(2022, 2, 28), date(2022, 3, 31))
DEFAULT_DAY = date(2022, 5, 19)


def story() -> Iterator[bytes]:
    market = Market(seed=1, participants=12, entities=36, providers=6)
    yield from market.registrations(DAYS.first_day)
    for day in DAYS.days:
        if Week.of(day) != WEEK:
            yield from market.facts(day, balancing=False)
    yield from market.settled_week(WEEK, corrected=True)
    yield from _default(market)


def _default(market: Market) -> Iterator[bytes]:
    cover = {"collateral": "150000", "own_fund_share": "20000", "other_fund_shares": "80000"}
    default = {"participant": "SUP-4", "regime": "clearing_house", "on": DEFAULT_DAY, "loss": "540000", "cover": cover}
    yield market.event("default.declared", "D-1", DEFAULT_DAY, {"case": "D-1", **default})
    for cycle, unpaid in enumerate(([{"participant": "SUP-6", "amount": "9000"}], []), 1):
        closed = {"case": "D-1", "cycle": cycle, "unpaid": unpaid}
        yield market.event("deficit.cycle_closed", f"D-1/{cycle}", DEFAULT_DAY + 4 * cycle * DAY, closed)
