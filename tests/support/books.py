"""Short ways to go on from a scenario, and to ask for a run's dates or its refusal."""

from ledger.periods import parse_term
from ledger.rules.core.state import State
from ledger.rules.runs.deadlines import deadlines_of
from tests.support import scenarios
from tests.support.market import Market


def played(name):
    market = Market()
    assert market.take(scenarios.lines_of(name)) is None
    market.lines += scenarios.lines_of(name)
    return market


def dates(period, run):
    return [str(day) for day in deadlines_of(State(), parse_term(period)).get(run, {}).values()]


def refused(market, run, period, **more):
    return market.refusal("settlement.requested", period=period, run=run, **more)
