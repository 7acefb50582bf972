"""From written times to instants: time zones, and the hours that clocks skip and repeat."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.files.dates import parse_dates
from consumers.files.hints import DateOrder
from consumers.files.problems import FileError
from consumers.files.tables.rows import Cell, Table
from ledger import zones
from ledger.errors import UsageError
from ledger.events.fields import shown
from ledger.periods import MARKET_ZONE
from ledger.zones import zone

_ATHENS = zones.zone("Europe/Athens")
_UTC = zones.zone("UTC")
# People write CET and EET for wall time, in summer too.
ZONES = {
    "cet": MARKET_ZONE,
    "cest": MARKET_ZONE,
    "eet": _ATHENS,
    "eest": _ATHENS,
    "utc": _UTC,
    "gmt": _UTC,
}
_ZONE_IN_CELL = re.compile(r" ?\(?\b(?P<zone>[ce]et)\)?$", re.IGNORECASE)


class _Candidates(NamedTuple):
    """The instants that a written time may mean. They differ only in the repeated hour."""

    early: datetime
    late: datetime


def parse_instants(
    table: Table,
    cells: Sequence[Cell],
    zone: ZoneInfo | None = None,
    order: DateOrder | None = None,
    series: Sequence[Hashable] | None = None,
    *,
    repeats: bool = False,
) -> list[datetime]:
    """Each cell as an instant in UTC. `zone` is for those with no offset.

    Row order resolves the repeated autumn hour, within each of `series` (a key for each cell).
    `repeats` says that a series may have several rows for one time.
    """
    named_zones = {}
    for text in {cell.text for cell in cells}:
        if suffix := _ZONE_IN_CELL.search(text):
            named_zones[text] = ZONES[suffix["zone"].lower()]
    written = parse_dates(table, without_zone_names(cells) if named_zones else cells, order)
    candidates: dict[str, _Candidates] = {}
    for cell, moment in zip(cells, written, strict=True):
        if cell.text not in candidates:
            cell_zone = named_zones.get(cell.text, zone)
            candidates[cell.text] = _candidates(table, cell, moment, cell_zone)
    instants = [candidates[cell.text].early for cell in cells]
    twice = {text for text, (early, late) in candidates.items() if early != late}
    if twice:
        doubtful = {index for index, cell in enumerate(cells) if cell.text in twice}
        series = series or [None] * len(cells)
        for index in _in_second_hour(table, cells, written, doubtful, series, repeats):
            instants[index] = candidates[cells[index].text].late
    return instants


def without_zone_names(cells: Sequence[Cell]) -> list[Cell]:
    return [Cell(line, _ZONE_IN_CELL.sub("", text)) for line, text in cells]


def _candidates(table: Table, cell: Cell, moment: datetime, zone: ZoneInfo | None) -> _Candidates:
    if moment.tzinfo:
        instant = moment.astimezone(UTC)
        return _Candidates(instant, instant)
    if zone is None:
        flag = "--timezone CET (market time), --timezone Europe/Athens or --timezone UTC"
        raise FileError(table.where(cell.line), f"{shown(cell.text)} has no time zone", flag)
    early = moment.replace(tzinfo=zone, fold=0).astimezone(UTC)
    late = moment.replace(tzinfo=zone, fold=1).astimezone(UTC)
    if early > late:
        cause = f"{shown(cell.text)} does not exist in {zone}, as the clocks skip that hour"
        raise FileError(table.where(cell.line), cause, "another --timezone")
    return _Candidates(early, late)


def _in_second_hour(
    table: Table,
    cells: Sequence[Cell],
    written: list[datetime],
    doubtful: set[int],
    series: Sequence[Hashable],
    repeats: bool,
) -> list[int]:
    walls = [moment.replace(tzinfo=None) for moment in written]
    days = {walls[index].date() for index in doubtful}
    by_series: defaultdict[tuple[Hashable, date], list[int]] = defaultdict(list)
    by_day: defaultdict[date, list[int]] = defaultdict(list)
    for index, wall in enumerate(walls):
        day = wall.date()
        if day in days:
            by_series[series[index], day].append(index)
            by_day[day].append(index)
    # A file in time order also places the rows of a series that has too few to tell.
    of_file = {
        day: _second_pass(indexes, walls, doubtful, repeats=True) for day, indexes in by_day.items()
    }
    in_second_hour: list[int] = []
    for (_, day), indexes in by_series.items():
        to_place = [index for index in indexes if index in doubtful]
        if not to_place:
            continue
        after_change = _second_pass(indexes, walls, doubtful, repeats)
        if after_change is None:
            after_change = of_file[day]
        if after_change is None:
            cell = cells[to_place[0]]
            cause = (
                f"{shown(cell.text)} happens twice as the clocks go back, and the order of the "
                "rows does not tell which is meant; list both hours, or write these times with "
                "their offsets"
            )
            raise FileError(table.where(cell.line), cause)
        in_second_hour += after_change.intersection(to_place)
    return in_second_hour


def _second_pass(
    indexes: list[int], walls: list[datetime], doubtful: set[int], repeats: bool
) -> set[int] | None:
    """The rows of one day that lie after the clocks went back, if their order shows it."""
    if walls[indexes[0]] > walls[indexes[-1]] and not doubtful.issuperset(indexes):
        indexes = indexes[::-1]  # newest first
    steps_back = []
    for place, (previous, current) in enumerate(pairwise(indexes), 1):
        comes_again = walls[current] == walls[previous] and current in doubtful and not repeats
        if walls[current] < walls[previous] or comes_again:
            steps_back.append(place)
    if len(steps_back) == 1:
        (place,) = steps_back
        if indexes[place - 1] in doubtful and indexes[place] in doubtful:
            return set(indexes[place:])
    to_place = [index for index in indexes if index in doubtful]
    rows_per_time = Counter(walls[index] for index in to_place)
    if not repeats and set(rows_per_time.values()) == {2}:
        # Sorted by wall time: 02:00, 02:00, 02:15, 02:15.
        last_with_time = {walls[index]: index for index in to_place}
        return set(last_with_time.values())
    return None


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZONES.get(name.lower()) or zone(name)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"{name!r} is not CET, EET, UTC or a name like Europe/Athens") from None
