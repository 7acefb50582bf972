"""A settled week at a glance: its prices and imbalances, and which inputs changed between its runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import add
from typing import NamedTuple

from ledger.log.views import Timeline
from ledger.numbers import euros, plain
from ledger.periods import Span, Week
from ledger.reports.explain import InputEvent, input_event
from ledger.rules.core.context import View
from ledger.rules.core.facts import Fact, PeriodFact, SeriesFact, latest_by_period, read_series
from ledger.rules.market import events as facts
from ledger.rules.register.entities import holdings
from ledger.rules.runs.results import Run
from ledger.rules.weekly.week import settled_week

_SERIES: list[type[SeriesFact]] = [
    facts.MeteringRecorded,
    facts.ScheduleRecorded,
    facts.PriceRecorded,
    facts.SystemCostRecorded,
]
_STEPS: list[type[PeriodFact]] = [facts.ActivationRecorded, facts.CapacityRecorded]


@dataclass
class Curves:
    """Millionths, for each period."""

    imbalance_price: list[int | None]
    imbalance_wh: list[int]


def curves(view: View, week: Week, participant: str | None) -> Curves:
    settled, total_wh = settled_week(view, week), [0] * week.span.length
    for holding in settled.quantities.holdings:
        if participant in (None, holding.participant):
            total_wh[holding.part] = map(add, total_wh[holding.part], settled.quantities.imbalances_wh(holding))
    return Curves([price.micros if price else None for price in settled.prices.imbalance], total_wh)


@dataclass
class Cause:
    """Something that one run read differently from the run before."""

    about: str
    change: str
    events: list[InputEvent]


def causes(timeline: Timeline, week: Week, before: Run, after: Run, participant: str | None) -> list[Cause]:
    """For a participant: prices, system costs, and its own entities on its own days."""
    span, views = week.span, (timeline.at(before.read_upto), timeline.at(after.read_upto))
    old, new = (_owners(view, span, participant) for view in views)
    found = list(_register_changes(old, new, "not yours" if participant else "inactive"))
    for kind, key, changes in (*_series_changes(views, span), *_step_changes(views, span)):
        if participant and kind.KEY == "entity":
            changes = [own for own in changes if (key, span.instant(own.index_in_span).date()) in new]
        if changes:
            total = sum(own.difference for own in changes)
            by = {"energy": f", by {plain(total)} MWh", "money": f", by {euros(total)} €"}.get(
                getattr(kind, "UNIT", ""), ""
            )
            change = f"{kind.TYPE.partition('.')[0]} changed in {len(changes)} period{'s' * (len(changes) > 1)}{by}"
            rows = timeline.archive.rows_at({own.position for own in changes})
            found.append(Cause(key, change, [input_event(row.position, row.body) for row in rows]))
    return found


class _Change(NamedTuple):
    index_in_span: int
    position: int
    difference: int = 0


# By entity and day: its kind and participant.
_Owners = dict[tuple[str, object], str]
_Changes = tuple[type[Fact], str, list[_Change]]


def _owners(view: View, span: Span, participant: str | None) -> _Owners:
    held = (own for own in holdings(view.state, span) if participant in (None, own.participant))
    return {(own.entity, day): f"{own.kind} of {own.participant}" for own in held for day in own.days}


def _register_changes(old: _Owners, new: _Owners, absent: str) -> Iterator[Cause]:
    moves = Counter((key[0], old.get(key, absent), new.get(key, absent)) for key in old.keys() | new.keys())
    for (entity, was, now), days in sorted(moves.items()):
        if was != now:
            yield Cause(entity, f"registered anew for {days} day{'s' * (days > 1)}: {was}, now {now}", [])


def _series_changes(views: tuple[View, View], span: Span) -> Iterator[_Changes]:
    for kind in _SERIES:
        old, new = (read_series(view, kind, span) for view in views)
        for key, series in sorted(new.items()):
            indexes = (index for index in range(span.length) if series.get(index) != old[key].get(index))
            yield kind, key, [_Change(i, series.positions[i], series.values[i] - old[key].values[i]) for i in indexes]


def _step_changes(views: tuple[View, View], span: Span) -> Iterator[_Changes]:
    for kind in _STEPS:
        old, new = (latest_by_period(view, kind, span) for view in views)
        changed: dict[str, list[_Change]] = {}
        for (entity, index), fact in sorted(new.items()):
            if fact.data["steps"] != (old[entity, index].data["steps"] if (entity, index) in old else []):
                changed.setdefault(entity, []).append(_Change(index, fact.position))
        yield from ((kind, entity, changes) for entity, changes in changed.items())
