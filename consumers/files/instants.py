"""From written times to instants: time zones, and the hours that clocks skip and repeat."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from consumers.files.dates import parse_dates
from consumers.files.hints import DateOrder
from consumers.files.problems import FileError
from consumers.files.tables.rows import Cell, Table
from ledger import zones
from ledger.events.fields import shown
from ledger.periods import MARKET_ZONE

_ATHENS, _UTC = zones.zone("Europe/Athens"), zones.zone("UTC")
# People write CET and EET for wall time, in summer too.
ZONES = {
    "cet": MARKET_ZONE,
    "cest": MARKET_ZONE,
    "eet": _ATHENS,
    "eest": _ATHENS,
    "utc": _UTC,
    "gmt": _UTC,
}
_ZONE_IN_CELL = re.compile(r" ?\(?\b([ce]et)\)?$", re.IGNORECASE)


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
    named = {
        text: found
        for text in {cell.text for cell in cells}
        if (found := _ZONE_IN_CELL.search(text))
    }
    written = parse_dates(table, without_zone_names(cells) if named else cells, order)
    both: dict[str, tuple[datetime, datetime]] = {}
    for cell, moment in zip(cells, written, strict=True):
        if cell.text not in both:
            own_zone = ZONES[named[cell.text][1].lower()] if cell.text in named else zone
            both[cell.text] = _candidates(table, cell, moment, own_zone)
    instants = [both[cell.text][0] for cell in cells]
    twice = {text for text, (early, late) in both.items() if early != late}
    if twice:
        doubtful = {index for index, cell in enumerate(cells) if cell.text in twice}
        for index in _in_second_hour(
            table, cells, written, doubtful, series or [None] * len(cells), repeats
        ):
            instants[index] = both[cells[index].text][1]
    return instants


def without_zone_names(cells: Sequence[Cell]) -> list[Cell]:
    return [Cell(line, _ZONE_IN_CELL.sub("", text)) for line, text in cells]


def _candidates(
    table: Table, cell: Cell, moment: datetime, zone: ZoneInfo | None
) -> tuple[datetime, datetime]:
    if moment.tzinfo:
        return moment.astimezone(UTC), moment.astimezone(UTC)
    if zone is None:
        flag = "--timezone CET (market time), --timezone Europe/Athens or --timezone UTC"
        raise FileError(table.where(cell.line), f"{shown(cell.text)} has no time zone", flag)
    early, late = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if early > late:
        cause = f"{shown(cell.text)} does not exist in {zone}, as the clocks skip that hour"
        raise FileError(table.where(cell.line), cause, "another --timezone")
    return early, late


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
        if (day := wall.date()) in days:
            by_series[series[index], day].append(index)
            by_day[day].append(index)
    # A file in time order also places the rows of a series that has too few to tell.
    of_file = {
        day: _second_pass(indexes, walls, doubtful, repeats=True) for day, indexes in by_day.items()
    }
    second: list[int] = []
    for (_, day), indexes in by_series.items():
        if not (own := [index for index in indexes if index in doubtful]):
            continue
        found = _second_pass(indexes, walls, doubtful, repeats)
        if (found := of_file[day] if found is None else found) is None:
            cause = (
                f"{shown(cells[own[0]].text)} happens twice as the clocks go back, and the order of the rows does not "
                "tell which is meant; list both hours, or write these times with their offsets"
            )
            raise FileError(table.where(cells[own[0]].line), cause)
        second += found.intersection(own)
    return second


def _second_pass(
    indexes: list[int], walls: list[datetime], doubtful: set[int], repeats: bool
) -> set[int] | None:
    """The rows of one day that lie after the clocks went back, if their order shows it."""
    if walls[indexes[0]] > walls[indexes[-1]] and not doubtful.issuperset(indexes):
        indexes = indexes[::-1]  # newest first
    backs = [
        place
        for place, (one, two) in enumerate(pairwise(indexes), 1)
        if walls[two] < walls[one] or (walls[two] == walls[one] and two in doubtful and not repeats)
    ]
    if len(backs) == 1 and doubtful.issuperset(indexes[backs[0] - 1 : backs[0] + 1]):
        return set(indexes[backs[0] :])
    own = [index for index in indexes if index in doubtful]
    if not repeats and set(Counter(walls[index] for index in own).values()) == {2}:
        # Sorted by wall time: 02:00, 02:00, 02:15, 02:15.
        return set({walls[index]: index for index in own}.values())
    return None
