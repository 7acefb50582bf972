"""The period that each row of a table covers."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date, datetime, time, timedelta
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
_COUNT = re.compile(r"(?P<number>[0-9]{1,3})(?:[.,]0)?")
_CLOCK = re.compile(r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::00)?")
_RANGE = re.compile(r"(.*\d:\d\d.*?) +[-–] +(.*\d:\d\d.*)|((?:\S+ )?\d\d?:\d\d)[-–](\d\d?:\d\d)")
_LENGTH_BY_MINUTES = {15: 1, 60: 4}
# Where the clocks change, wall times are an hour more or less apart.
_LENGTH_AT_CLOCK_CHANGE = {**_LENGTH_BY_MINUTES, 75: 1, -45: 1, 1395: 1, 0: 4, 120: 4}
_MINUTES_PER_DAY = 1440


class Periods(NamedTuple):
    starts: list[int]
    lengths: list[int]  # in periods: 1, or 4 for an hour
    zone: str


class _TimeColumns(NamedTuple):
    days: list[Cell] | None  # if they have a column of their own
    clocks: list[Cell]  # the times, or the numbers of the periods
    role: str  # of the column of clocks


def read_periods(
    layout: Layout, hints: Hints, series: Sequence[Hashable], *, steps: bool = False
) -> Periods:
    """`series` has a key for each row. With `steps`, a period may have several rows, or none."""
    days, clocks, role = _time_columns(layout)
    zone = hints.timezone or _zone_of_headings(layout)
    counts = _counts(clocks) if days else None
    if days and counts:
        hours_from_zero = role == "hour" and any(int(cell.text) == 0 for cell in counts)
        if not hours_from_zero:
            return _numbered(layout, hints, days, counts, role, zone or MARKET_ZONE)
        clocks = [Cell(line, f"{hour}:00") for line, hour in counts]
    ends = layout.cells("end")
    if ranges := _split_ranges(clocks):
        clocks, ends = ranges
    if days:
        clocks = _with_days(layout, days, clocks)
    instants = parse_instants(layout.table, clocks, zone, hints.date_order, series, repeats=steps)
    period_at = {instant: period_of(instant) for instant in set(instants)}
    starts = [period_at[instant] for instant in instants]
    lengths = _stated_lengths(layout, hints, clocks, ends)
    if not lengths:
        lengths = (
            [1] * len(starts) if steps else _lengths_by_spacing(layout, starts, series, clocks)
        )
    off_grid = {
        instant
        for instant in period_at
        if instant.minute % 15 or instant.second or instant.microsecond
    }
    for cell, instant, start, length in zip(clocks, instants, starts, lengths, strict=True):
        if instant in off_grid or start % length:
            duration = "an hour" if length > 1 else "a quarter of an hour"
            cause = f"{shown(cell.text)} is not the start of {duration}"
            raise FileError(layout.table.where(cell.line), cause)
    return Periods(starts, lengths, str(zone or "as written"))


def _counts(cells: list[Cell]) -> list[Cell] | None:
    """The cells as bare whole numbers, if they all are such."""
    counts = []
    for cell in cells:
        count = _COUNT.fullmatch(cell.text)
        if not count:
            return None
        counts.append(Cell(cell.line, count["number"]))
    return counts


def _split_ranges(cells: list[Cell]) -> tuple[list[Cell], list[Cell]] | None:
    """The starts and the ends, if every cell is a range such as `18:00 - 18:15`."""
    start_in = {}
    end_in = {}
    for text in {cell.text for cell in cells}:
        written = _RANGE.fullmatch(text) if len(text) < 100 else None
        if not written:
            return None
        start_in[text], end_in[text] = filter(None, written.groups())
    starts = [Cell(line, start_in[text]) for line, text in cells]
    ends = [Cell(line, end_in[text]) for line, text in cells]
    return starts, ends


def _with_days(layout: Layout, days: list[Cell], clocks: list[Cell]) -> list[Cell]:
    starts = []
    for day, clock in zip(days, clocks, strict=True):
        if clock.text.startswith("24:"):
            cause = (
                f"{shown(clock.text)} is the end of a period, and the column must hold the starts"
            )
            raise FileError(layout.table.where(clock.line), cause)
        starts.append(Cell(day.line, _joined(day.text, clock.text)))
    return starts


def _zone_of_headings(layout: Layout) -> ZoneInfo | None:
    time_headings = [
        layout.headings[column] for column in layout.having(*TIME_ROLES) if column in layout.used
    ]
    for head in time_headings:
        if head.zone:
            return head.zone
    # IPTO's weekly price workbook.
    names = [folded(head.text).replace(" ", "") for head in time_headings]
    is_iptos = "startdate" in names and layout.having("named_price") and layout.having("end")
    return MARKET_ZONE if is_iptos else None


def _time_columns(layout: Layout) -> _TimeColumns:
    columns = []
    for role in TIME_ROLES:
        columns += layout.having(role)
    first_row = layout.rows[0]
    # Of a range, only its start.
    sample = {column: _RANGE.sub(r"\1\3", first_row.cell(column)[:100]) for column in columns}
    dated = [column for column in columns if looks_like_date(sample[column])]
    timestamps = [column for column in dated if _has_clocks(layout, column)]
    clocks = [column for column in columns if column not in dated and sample[column][:1].isdigit()]
    if not timestamps and dated and clocks:
        role = layout.headings[clocks[0]].role or ""
        return _TimeColumns(layout.take(dated[0], "day"), layout.take(clocks[0], role), role)
    candidates = timestamps or dated or columns
    return _TimeColumns(None, layout.take(candidates[0], "start"), "start")


def _has_clocks(layout: Layout, column: int) -> bool:
    return any(_has_clock(row.cell(column)) for row in layout.rows[:200])


def _has_clock(text: str) -> bool:
    if re.fullmatch(r"\d{5}[.,]\d*[1-9]\d*", text):
        return True
    return bool(re.search(r"\d:\d\d", text)) and not re.search(r"[ T]00?:00(?::00)?$", text)


def _joined(day: str, clock: str) -> str:
    if re.fullmatch(r"0|0[.,]\d{3,}", clock):  # a spreadsheet's fraction of a day
        minutes = round(float(clock.replace(",", ".")) * _MINUTES_PER_DAY)
        clock = f"{minutes // 60}:{minutes % 60:02d}"
    without_midnight = re.sub(r"[ T]00?:00(:00)?$", "", day)
    return f"{without_midnight} {clock or '(no time)'}"


def _stated_lengths(
    layout: Layout, hints: Hints, starts: list[Cell], ends: list[Cell] | None
) -> list[int] | None:
    given = LENGTHS[hints.resolution.lower()] if hints.resolution else None
    if cells := layout.cells("resolution"):
        lengths = [LENGTHS.get(folded(cell.text), 0) for cell in cells]
    elif ends:
        cells = ends
        lengths = _lengths_to_ends(layout, hints, starts, cells)
    else:
        return [given] * len(starts) if given else None
    allowed = (given,) if given else (1, PERIODS_PER_HOUR)
    for cell, length in zip(cells, lengths, strict=True):
        if length not in allowed:
            expected = hints.resolution or "15 or 60 minutes"
            cause = f"{shown(cell.text)} does not make a period of {expected}"
            raise FileError(layout.table.where(cell.line), cause)
    return lengths


def _lengths_to_ends(
    layout: Layout, hints: Hints, starts: list[Cell], ends: list[Cell]
) -> list[int]:
    """Zero where a start and its end are neither 15 nor 60 minutes apart."""
    dated_ends = [end for end in ends if not _CLOCK.fullmatch(end.text)]
    cells = without_zone_names([*starts, *dated_ends])
    moments = parse_dates(layout.table, cells, hints.date_order)
    start_moments = moments[: len(starts)]
    end_moments = iter(moments[len(starts) :])
    lengths = []
    for start, end_cell in zip(start_moments, ends, strict=True):
        if clock := _CLOCK.fullmatch(end_cell.text):
            minutes = _minutes_to_clock(start, int(clock["hour"]), int(clock["minute"]))
        else:
            minutes = _minutes_between(start, next(end_moments))
        by_minutes = _LENGTH_AT_CLOCK_CHANGE if _clocks_may_change(start) else _LENGTH_BY_MINUTES
        lengths.append(by_minutes.get(minutes, 0))
    return lengths


def _minutes_to_clock(start: datetime, hour: int, minute: int) -> int:
    return ((hour - start.hour) * 60 + minute - start.minute) % _MINUTES_PER_DAY


def _minutes_between(start: datetime, end: datetime) -> int:
    if not (start.tzinfo and end.tzinfo):
        start = start.replace(tzinfo=None)
        end = end.replace(tzinfo=None)
    return round((end - start) / timedelta(minutes=1))


def _clocks_may_change(moment: datetime) -> bool:
    """They change early on a Sunday in March and in October."""
    return moment.weekday() == 6 and moment.month in (3, 10) and moment.hour < 5


def _lengths_by_spacing(
    layout: Layout, starts: list[int], series: Sequence[Hashable], cells: list[Cell]
) -> list[int]:
    starts_by_series: defaultdict[Hashable, set[int]] = defaultdict(set)
    for key, start in zip(series, starts, strict=True):
        starts_by_series[key].add(start)
    length_by_series = {key: _length_of(starts_by_series[key]) for key in starts_by_series}
    evident_lengths = set(length_by_series.values()) - {None}
    lengths = []
    for key, cell in zip(series, cells, strict=True):
        length = length_by_series[key]
        # A series with one value has no spacing, so it follows the others if they agree.
        if not length and len(starts_by_series[key]) == 1 and len(evident_lengths) == 1:
            (length,) = evident_lengths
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
    all_on_the_hour = all(start % PERIODS_PER_HOUR == 0 for start in starts)
    return PERIODS_PER_HOUR if all_on_the_hour and PERIODS_PER_HOUR in gaps else None


def _numbered(
    layout: Layout, hints: Hints, days: list[Cell], cells: list[Cell], role: str, zone: ZoneInfo
) -> Periods:
    """Periods or hours counted from 1 at the start of each day."""
    numbers = [int(cell.text) for cell in cells]
    length = _numbered_length(layout, hints, role, max(numbers))
    moments = parse_dates(layout.table, days, hints.date_order)
    starts = []
    for moment, number, cell in zip(moments, numbers, cells, strict=True):
        day = moment.date()
        first = _first_period(day, zone)
        count = (_first_period(day + DAY, zone) - first) // length
        if not 1 <= number <= count:
            cause = f"{day} has the periods 1 to {count}, not {number}"
            raise FileError(layout.table.where(cell.line), cause)
        starts.append(first + (number - 1) * length)
    return Periods(starts, [length] * len(starts), str(zone))


def _numbered_length(layout: Layout, hints: Hints, role: str, highest: int) -> int:
    if hints.resolution:
        return LENGTHS[hints.resolution.lower()]
    if role == "hour" and highest < 24:
        cause = "the hours may count from 0 or from 1"
        raise layout.problem(cause, "--resolution PT60M if hour 1 starts the day")
    if highest in (23, 24, 25):
        return PERIODS_PER_HOUR
    if role == "hour" or highest > 50:
        return 1
    cause = "the period numbers do not show whether they count 15 or 60 minutes"
    raise layout.problem(cause, _FLAG)


def _first_period(day: date, zone: ZoneInfo) -> int:
    return period_of(datetime.combine(day, time(), zone))
