"""A settled week at a glance: its prices and imbalances, and which inputs changed between its runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import add

from ledger.log.views import Timeline
from ledger.numbers import euros, plain
from ledger.periods import Span, Week
from ledger.reports.explain import InputEvent, input_event
from ledger.rules.core.context import View
from ledger.rules.core.facts import PeriodFact, SeriesFact, latest_by_period, read_series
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
    """Something that one run read differently from the run before. `owners` is None if it is everyone's."""

    about: str
    change: str
    owners: set[str] | None
    events: list[InputEvent]


def causes(timeline: Timeline, week: Week, before: Run, after: Run) -> list[Cause]:
    span, views = week.span, (timeline.at(before.read_upto), timeline.at(after.read_upto))
    old, new = (_owners(view, span) for view in views)
    found = list(_register_changes(old, new))
    for type_, key, indexes, positions, difference in (*_series_changes(views, span), *_step_changes(views, span)):
        rows = timeline.archive.rows_at(positions - {0})
        days = {span.instant(index).date() for index in indexes}
        shared = type_ in (facts.PriceRecorded.TYPE, facts.SystemCostRecorded.TYPE)
        owners = None if shared else {new.get((key, day), ("", ""))[0] for day in days}
        change = f"{type_.partition('.')[0]} changed in {len(indexes)} period{'s' * (len(indexes) > 1)}{difference}"
        found.append(Cause(key, change, owners, [input_event(row.position, row.body) for row in rows]))
    return found


_Owners = dict[tuple[str, object], tuple[str, str]]
_Change = tuple[str, str, list[int], set[int], str]


def _owners(view: View, span: Span) -> _Owners:
    return {
        (own.entity, day): (own.participant, own.kind.value) for own in holdings(view.state, span) for day in own.days
    }


def _register_changes(old: _Owners, new: _Owners) -> Iterator[Cause]:
    def described(owner: tuple[str, str] | None) -> str:
        return f"{owner[1]} of {owner[0]}" if owner else "inactive"

    moves = Counter(
        (key[0], old.get(key), new.get(key)) for key in old.keys() | new.keys() if old.get(key) != new.get(key)
    )
    for (entity, was, now), days in sorted(moves.items(), key=str):
        change = f"registered anew for {days} day{'s' * (days > 1)}: {described(was)}, now {described(now)}"
        yield Cause(entity, change, {owner[0] for owner in (was, now) if owner}, [])


def _series_changes(views: tuple[View, View], span: Span) -> Iterator[_Change]:
    for kind in _SERIES:
        old, new = (read_series(view, kind, span) for view in views)
        for key, series in sorted(new.items()):
            if indexes := [index for index in range(span.length) if series.get(index) != old[key].get(index)]:
                total = sum(series.values) - sum(old[key].values)
                difference = {"energy": f", by {plain(total)} MWh", "money": f", by {euros(total)} €"}.get(
                    kind.UNIT, ""
                )
                yield kind.TYPE, key, indexes, {series.positions[index] for index in indexes}, difference


def _step_changes(views: tuple[View, View], span: Span) -> Iterator[_Change]:
    for kind in _STEPS:
        old, new = (latest_by_period(view, kind, span) for view in views)
        changed: dict[str, dict[int, int]] = {}
        for (entity, index), fact in sorted(new.items()):
            if fact.data["steps"] != (old[entity, index].data["steps"] if (entity, index) in old else []):
                changed.setdefault(entity, {})[index] = fact.position
        yield from ((kind.TYPE, entity, list(own), set(own.values()), "") for entity, own in changed.items())
