"""The period that each row of a table covers."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.files.dates import looks_like_date, parse_dates
from consumers.files.hints import Hints
from consumers.files.instants import parse_instants, without_zone_names
from consumers.files.problems import FileError
from consumers.files.tables.layout import TIME_ROLES, Layout
from consumers.files.tables.rows import Cell
from consumers.files.text import folded
from ledger.events.fields import shown
from ledger.periods import DAY, MARKET_ZONE, PERIODS_PER_HOUR, period_of

LENGTHS = {"pt15m": 1, "15": 1, "15 min": 1, "pt60m": 4, "pt1h": 4, "60": 4, "60 min": 4}
_FLAG = "--resolution PT15M or --resolution PT60M"
_COUNT = re.compile(r"([0-9]{1,3})(?:[.,]0)?")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)?")
_RANGE = re.compile(r"(.*\d:\d\d.*?) +[-–] +(.*\d:\d\d.*)|((?:\S+ )?\d\d?:\d\d)[-–](\d\d?:\d\d)")


class Periods(NamedTuple):
    starts: list[int]
    lengths: list[int]  # in periods: 1, or 4 for an hour
    zone: str


def read_periods(
    layout: Layout, hints: Hints, series: Sequence[Hashable], *, steps: bool = False
) -> Periods:
    """`series` has a key for each row. With `steps`, a period may have several rows, or none."""
    days, clocks, role = _time_columns(layout)
    zone = hints.timezone or _zone_of_headings(layout)
    if days and all(counts := [_COUNT.fullmatch(cell.text) for cell in clocks]):
        clocks = [
            Cell(cell.line, count[1]) for cell, count in zip(clocks, counts, strict=True) if count
        ]
        if role != "hour" or not any(int(cell.text) == 0 for cell in clocks):
            return _numbered(layout, hints, days, clocks, role, zone or MARKET_ZONE)
        clocks = [Cell(line, f"{text}:00") for line, text in clocks]
    ranges = {
        text: _RANGE.fullmatch(text) for text in {cell.text for cell in clocks} if len(text) < 100
    }
    ends = layout.cells("end")
    if all(ranges.get(cell.text) for cell in clocks):
        halves = {
            text: [part for part in found.groups() if part]
            for text, found in ranges.items()
            if found
        }
        clocks, ends = (
            [Cell(line, halves[text][half]) for line, text in clocks] for half in (0, 1)
        )
    if days:
        if late := next((cell for cell in clocks if cell.text.startswith("24:")), None):
            cause = (
                f"{shown(late.text)} is the end of a period, and the column must hold the starts"
            )
            raise FileError(layout.table.where(late.line), cause)
        clocks = [
            Cell(day.line, _joined(day.text, clock.text))
            for day, clock in zip(days, clocks, strict=True)
        ]
    instants = parse_instants(layout.table, clocks, zone, hints.date_order, series, repeats=steps)
    numbers = {instant: period_of(instant) for instant in set(instants)}
    starts = [numbers[instant] for instant in instants]
    stated = _stated_lengths(layout, hints, clocks, ends)
    lengths = stated or (
        [1] * len(starts) if steps else _lengths_by_spacing(layout, starts, series, clocks)
    )
    off_grid = {
        instant
        for instant in numbers
        if instant.minute % 15 or instant.second or instant.microsecond
    }
    for cell, instant, start, length in zip(clocks, instants, starts, lengths, strict=True):
        if instant in off_grid or start % length:
            cause = f"{shown(cell.text)} is not the start of {'an hour' if length > 1 else 'a quarter of an hour'}"
            raise FileError(layout.table.where(cell.line), cause)
    return Periods(starts, lengths, str(zone or "as written"))


def _zone_of_headings(layout: Layout) -> ZoneInfo | None:
    times = [
        layout.headings[column] for column in layout.having(*TIME_ROLES) if column in layout.used
    ]
    if zone := next((own.zone for own in times if own.zone), None):
        return zone
    # IPTO's weekly price workbook.
    is_iptos = layout.having("named_price") and any(
        folded(own.text).replace(" ", "") == "startdate" for own in times
    )
    return MARKET_ZONE if is_iptos and layout.having("end") else None


def _time_columns(layout: Layout) -> tuple[list[Cell] | None, list[Cell], str]:
    """The days, if they have a column of their own; the times or period numbers; and the latter's role."""
    columns = sorted(
        layout.having(*TIME_ROLES), key=lambda n: TIME_ROLES.index(layout.headings[n].role or "")
    )
    sample = {column: _RANGE.sub(r"\1\3", layout.rows[0].cell(column)[:100]) for column in columns}
    dated = [column for column in columns if looks_like_date(sample[column])]
    whole = [
        column for column in dated if any(_has_clock(row.cell(column)) for row in layout.rows[:200])
    ]
    clocks = [column for column in columns if column not in dated and sample[column][:1].isdigit()]
    if not whole and dated and clocks:
        role = layout.headings[clocks[0]].role or ""
        return layout.take(dated[0], "day"), layout.take(clocks[0], role), role
    return None, layout.take((whole or dated or columns)[0], "start"), "start"


def _has_clock(text: str) -> bool:
    if re.fullmatch(r"\d{5}[.,]\d*[1-9]\d*", text):
        return True
    return bool(re.search(r"\d:\d\d", text)) and not re.search(r"[ T]00?:00(?::00)?$", text)


def _joined(day: str, clock: str) -> str:
    if re.fullmatch(r"0|0[.,]\d{3,}", clock):  # a spreadsheet's fraction of a day
        minutes = round(float(clock.replace(",", ".")) * 1440)
        clock = f"{minutes // 60}:{minutes % 60:02d}"
    return f"{re.sub(r'[ T]00?:00(:00)?$', '', day)} {clock or '(no time)'}"


def _stated_lengths(
    layout: Layout, hints: Hints, starts: list[Cell], ends: list[Cell] | None
) -> list[int] | None:
    given = LENGTHS[hints.resolution.lower()] if hints.resolution else None
    if cells := layout.cells("resolution"):
        lengths = [LENGTHS.get(folded(cell.text), 0) for cell in cells]
    elif cells := ends:
        lengths = _lengths_to_ends(layout, hints, starts, cells)
    else:
        return [given] * len(starts) if given else None
    for cell, length in zip(cells, lengths, strict=True):
        if length not in ((given,) if given else (1, PERIODS_PER_HOUR)):
            cause = f"{shown(cell.text)} does not make a period of {hints.resolution or '15 or 60 minutes'}"
            raise FileError(layout.table.where(cell.line), cause)
    return lengths


def _lengths_to_ends(
    layout: Layout, hints: Hints, starts: list[Cell], ends: list[Cell]
) -> list[int]:
    whole = [end for end in ends if not _CLOCK.fullmatch(end.text)]
    moments = parse_dates(layout.table, without_zone_names([*starts, *whole]), hints.date_order)
    dated_ends = iter(moments[len(starts) :])
    minutes = []
    for start, cell in zip(moments, ends, strict=False):
        if clock := _CLOCK.fullmatch(cell.text):
            minutes.append(
                ((int(clock[1]) - start.hour) * 60 + int(clock[2]) - start.minute) % 1440
            )
        else:
            end = next(dated_ends)
            gap = (
                end - start
                if start.tzinfo and end.tzinfo
                else end.replace(tzinfo=None) - start.replace(tzinfo=None)
            )
            minutes.append(round(gap / timedelta(minutes=1)))
    # Where the clocks change, wall times are an hour more or less apart. That happens on a Sunday.
    usual = {15: 1, 60: 4}
    changing = {**usual, 75: 1, -45: 1, 1395: 1, 0: 4, 120: 4}
    return [
        (
            changing
            if start.weekday() == 6 and start.month in (3, 10) and start.hour < 5
            else usual
        ).get(gap, 0)
        for start, gap in zip(moments, minutes, strict=False)
    ]


def _lengths_by_spacing(
    layout: Layout, starts: list[int], series: Sequence[Hashable], cells: list[Cell]
) -> list[int]:
    grouped: defaultdict[Hashable, set[int]] = defaultdict(set)
    for key, start in zip(series, starts, strict=True):
        grouped[key].add(start)
    found = {key: _length_of(own) for key, own in grouped.items()}
    shared = set(found.values()) - {None}
    lengths = []
    for key, cell in zip(series, cells, strict=True):
        length = found[key] or (
            next(iter(shared)) if len(shared) == 1 and len(grouped[key]) == 1 else None
        )
        if not length:
            cause = f"the times do not show whether {shown(cell.text)} starts 15 or 60 minutes"
            raise FileError(layout.table.where(cell.line), cause, _FLAG)
        lengths.append(length)
    return lengths


def _length_of(starts: set[int]) -> int | None:
    # Times on the hour and half hour alone may be half-hourly values.
    if any(start % 2 for start in starts):
        return 1
    gaps = {later - earlier for earlier, later in pairwise(sorted(starts))}
    return (
        PERIODS_PER_HOUR
        if PERIODS_PER_HOUR in gaps and not any(s % PERIODS_PER_HOUR for s in starts)
        else None
    )


def _numbered(
    layout: Layout, hints: Hints, days: list[Cell], cells: list[Cell], role: str, zone: ZoneInfo
) -> Periods:
    """Periods or hours counted from 1 at the start of each day."""
    numbers = [int(cell.text) for cell in cells]
    if role == "hour" and max(numbers) < 24 and not hints.resolution:
        raise layout.problem(
            "the hours may count from 0 or from 1", "--resolution PT60M if hour 1 starts the day"
        )
    if hints.resolution:
        length = LENGTHS[hints.resolution.lower()]
    elif role == "hour" or max(numbers) > 50 or max(numbers) in (23, 24, 25):
        length = PERIODS_PER_HOUR if max(numbers) <= 25 else 1
    else:
        raise layout.problem(
            "the period numbers do not show whether they count 15 or 60 minutes", _FLAG
        )
    starts = []
    for moment, number, cell in zip(
        parse_dates(layout.table, days, hints.date_order), numbers, cells, strict=True
    ):
        first, after = (
            period_of(datetime.combine(moment.date() + DAY * n, time(), zone)) for n in (0, 1)
        )
        if not 1 <= number <= (after - first) // length:
            cause = (
                f"{moment.date()} has the periods 1 to {(after - first) // length}, not {number}"
            )
            raise FileError(layout.table.where(cell.line), cause)
        starts.append(first + (number - 1) * length)
    return Periods(starts, [length] * len(starts), str(zone))
