"""A settled week at a glance: its prices and imbalances, and what changed between its runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from operator import add
from typing import NamedTuple

from ledger.log.views import Timeline
from ledger.numbers import euros, plain
from ledger.periods import Span, Week
from ledger.reports.input_events import InputEvent, input_event
from ledger.rules.balancing.weekly.week import settled_week
from ledger.rules.core.context import View
from ledger.rules.core.facts import Fact, SeriesFact
from ledger.rules.core.series import read_series
from ledger.rules.core.stored import latest_by_period
from ledger.rules.market import events as facts
from ledger.rules.register.entities import holdings
from ledger.rules.runs.results import Run
from ledger.wording import counted

_SERIES: list[type[SeriesFact]] = [
    facts.MeteringRecorded,
    facts.ScheduleRecorded,
    facts.PriceRecorded,
    facts.SystemCostRecorded,
]


@dataclass
class Curves:
    """Millionths, for each period."""

    imbalance_price: list[int | None]
    imbalance_wh: list[int]


def curves(view: View, week: Week, participant: str | None) -> Curves:
    settled = settled_week(view, week)
    total_wh = [0] * week.span.length
    for holding in settled.quantities.holdings:
        if participant in (None, holding.participant):
            imbalances_wh = settled.quantities.imbalances_wh(holding)
            total_wh[holding.part] = map(add, total_wh[holding.part], imbalances_wh)
    prices = [price.micros if price else None for price in settled.prices.imbalance]
    return Curves(prices, total_wh)


@dataclass
class Cause:
    """Something that one run read differently from the run before."""

    about: str
    change: str
    events: list[InputEvent]


class _Change(NamedTuple):
    index_in_span: int
    position: int
    difference: int = 0


# By entity and day: its kind and participant, in words.
_Owners = dict[tuple[str, date], str]
# A kind of fact, whom or what it is about, and the periods in which it changed.
_Changes = tuple[type[Fact], str, list[_Change]]


def causes(
    timeline: Timeline, week: Week, before: Run, after: Run, participant: str | None
) -> list[Cause]:
    """For a participant: prices, system costs, and its own entities on its own days."""
    span = week.span
    old, new = timeline.as_read_by(before), timeline.as_read_by(after)
    owners = _owners(new, span, participant)
    absent = "not yours" if participant else "inactive"
    all_causes = list(_register_changes(_owners(old, span, participant), owners, absent))
    for kind, key, changes in (*_series_changes(old, new, span), *_step_changes(old, new, span)):
        if participant and kind.KEY == "entity":
            changes = [
                change
                for change in changes
                if (key, span.instant(change.index_in_span).date()) in owners
            ]
        if changes:
            rows = timeline.archive.rows_at({change.position for change in changes})
            events = [input_event(row.position, row.body) for row in rows]
            all_causes.append(Cause(key, _in_words(kind, changes), events))
    return all_causes


def _in_words(kind: type[Fact], changes: list[_Change]) -> str:
    sentence = f"{kind.TYPE.removesuffix('.recorded')} changed in {counted(len(changes), 'period')}"
    total = sum(change.difference for change in changes)
    unit = kind.UNIT if issubclass(kind, SeriesFact) else None
    if unit == "energy":
        return f"{sentence}, by {plain(total)} MWh"
    if unit == "money":
        return f"{sentence}, by {euros(total)} €"
    return sentence


def _owners(view: View, span: Span, participant: str | None) -> _Owners:
    return {
        (holding.entity, day): f"{holding.kind} of {holding.participant}"
        for holding in holdings(view.state, span)
        if participant in (None, holding.participant)
        for day in holding.days
    }


def _register_changes(old: _Owners, new: _Owners, absent: str) -> Iterator[Cause]:
    days_by_move: Counter[tuple[str, str, str]] = Counter()
    for entity, day in old.keys() | new.keys():
        was = old.get((entity, day), absent)
        now = new.get((entity, day), absent)
        if was != now:
            days_by_move[entity, was, now] += 1
    for (entity, was, now), days in sorted(days_by_move.items()):
        yield Cause(entity, f"registered anew for {counted(days, 'day')}: {was}, now {now}", [])


def _series_changes(old: View, new: View, span: Span) -> Iterator[_Changes]:
    for kind in _SERIES:
        earlier_series = read_series(old, kind, span)
        for key, series in sorted(read_series(new, kind, span).items()):
            earlier = earlier_series[key]
            changes = [
                _Change(index, series.positions[index], value - earlier.values[index])
                for index, value in enumerate(series.values)
                if series.get(index) != earlier.get(index)
            ]
            yield kind, key, changes


def _step_changes(old: View, new: View, span: Span) -> Iterator[_Changes]:
    yield from _changed_steps(old, new, span, facts.ActivationRecorded, facts.StoredActivation)
    yield from _changed_steps(old, new, span, facts.CapacityRecorded, facts.StoredCapacity)


def _changed_steps(
    old: View,
    new: View,
    span: Span,
    kind: type[Fact],
    data_type: type[facts.StoredActivation | facts.StoredCapacity],
) -> Iterator[_Changes]:
    earlier_facts = latest_by_period(old, kind, data_type, span)
    changes: defaultdict[str, list[_Change]] = defaultdict(list)
    for (entity, index), fact in sorted(latest_by_period(new, kind, data_type, span).items()):
        earlier = earlier_facts.get((entity, index))
        if fact.data.steps != (earlier.data.steps if earlier else []):
            changes[entity].append(_Change(index, fact.position))
    for entity, its_changes in changes.items():
        yield kind, entity, its_changes
