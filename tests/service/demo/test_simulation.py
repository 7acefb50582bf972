import json
from collections import Counter
from datetime import date

import pytest

from ledger.periods import Week, parse_term
from service.demo.market import Market
from tests.support import market as memory

WEEK = Week(date(2022, 3, 7))


def test_a_seed_fixes_the_market():
    first, again, other = (list(Market(seed, 5, 12).facts(WEEK.monday)) for seed in (1, 1, 2))
    assert first == again
    assert json.loads(first[0])["data"] != json.loads(other[0])["data"]


@pytest.mark.parametrize(
    "name", ["2022-W43", "2025-W12", "2026-W13", "2026-W53", "1995-W01", "2150-W30"]
)
def test_the_smallest_market_settles_in_any_year_and_over_a_clock_change(name):
    simulated = Market(3, 1, 2)
    market = memory.Market()
    week = parse_term(name)
    events = [*simulated.registrations(week.monday), *simulated.settled_week(week, corrected=True)]
    assert market.take(events) is None
    assert len(market.results("settlement.completed")) == 2


def test_volumes_are_near_those_of_the_real_market():
    """About 8 TWh metered and 0.7 TWh activated a month."""
    mwh = Counter()
    for event in map(json.loads, Market(1, 20, 60).settled_week(WEEK, corrected=False)):
        data = event["data"]
        energies = data.get("mwh") or [step.get("mwh", 0) for step in data.get("steps", [])]
        mwh[event["type"]] += sum(map(float, energies)) * 30 / 7
    assert 7e6 < mwh["metering.recorded"] < 9e6
    assert 0.5e6 < mwh["activation.recorded"] < 0.9e6
