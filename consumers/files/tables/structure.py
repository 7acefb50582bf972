"""Where a table's header and data are, among its titles, units, totals and footnotes."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

from consumers.files.dates import looks_like_date
from consumers.files.hints import Hints
from consumers.files.numerals import looks_numeric
from consumers.files.problems import CELLS, FileError
from consumers.files.tables.headers import TIME_ROLES, heading
from consumers.files.tables.layout import Layout
from consumers.files.tables.naming import columns_called, headings_of, pairs
from consumers.files.tables.rows import HEADER_WITHIN, Row, Table
from consumers.files.tables.stamps import range_start
from consumers.files.units import Measure
from ledger.events.fields import shown

NO_HEADER = -1
_PERIOD_HEADING = re.compile(r"(?:[HQhq])?\d{1,3}|\d\d?:\d\d(?::00)?(?: ?[-–] ?\d\d?:\d\d)?")
_ALL_TIME_ROLES = (*TIME_ROLES, "end")


def header_place(table: Table, hints: Hints) -> int | None:
    """Titles and export details may name a date too, so the row that is most like a header wins."""
    scores = {}
    for place, row in enumerate(table.top[:HEADER_WITHIN]):
        roles = [heading(cell).role for cell in row.cells]
        if hints.column and not any(map(looks_numeric, row.cells[:20])):
            roles = [head.role for head in headings_of(row.cells, hints)]
        date_count = sum(map(_is_time, row.cells))
        times_run_down = any(role in _ALL_TIME_ROLES for role in roles) and not date_count
        times_run_across = "entity" in roles and date_count > 1
        if len(row.cells) > 1 and (times_run_down or times_run_across):
            scores[place] = len(set(row.cells) - {""}) + len(set(roles) - {None})
    # Of two rows with the same score, the lower one wins.
    return max(scores, key=lambda place: (scores[place], place), default=None)


def _is_time(text: str) -> bool:
    return looks_like_date(range_start(text))


def _first_dated(table: Table) -> tuple[int, int] | None:
    """The place of the first row that looks like data, and its column with the time."""
    for place, row in enumerate(table.top):
        # A bare number may be a spreadsheet's date, but is more likely a value.
        times = [_is_time(cell) and not looks_numeric(cell) for cell in row.cells]
        if any(times) and any(map(looks_numeric, row.cells)):
            return place, times.index(True)
    return None


def unnamed_header_place(table: Table) -> int | None:
    """Where no heading names the time: the row above the data, if it is as wide as they are."""
    dated = _first_dated(table)
    if not dated:
        return None
    place, _ = dated
    has_header = place and len(table.top[place - 1].cells) >= len(table.top[place].cells)
    return place - 1 if has_header else NO_HEADER


def find_layout(table: Table, hints: Hints) -> Layout:
    place = header_place(table, hints)
    if place is None:
        place = unnamed_header_place(table)
    if place is None:
        first_row = table.top[0]
        cause = (
            "no header row names a time column (start, timestamp, or date and time) "
            f"beside the values; the first row is {shown(', '.join(first_row.cells))}"
        )
        raise FileError(table.where(first_row.line), cause, "--column HEADING=start")
    dated = _first_dated(table)
    if place == NO_HEADER and dated:
        first = dated[0]
        header = Row(table.top[first].line, [""] * max(len(row.cells) for row in table.top[first:]))
        titles, rows = table.top[:first], table.top[first:]
    else:
        titles, header, rows = table.top[:place], table.top[place], table.top[place + 1 :]
    surroundings = [*(" ".join(row.cells) for row in titles), table.sheet or ""]
    layout = Layout(
        table, header.line, headings_of(header.cells, hints), [], array("I"), surroundings
    )
    layout.surroundings += table.number_formats
    _check_names(layout, hints)
    if dated and not layout.having(*_ALL_TIME_ROLES) and sum(map(_is_time, header.cells)) < 2:
        _name_the_time(layout, dated[1], has_header=place != NO_HEADER)
    _fill(layout, _data_rows(layout, header, chain(rows, table.unread)))
    if not layout.lines:
        raise layout.problem("the header has no rows of data below it")
    return _with_periods_down(layout)


def _check_names(layout: Layout, hints: Hints) -> None:
    texts = [head.text for head in layout.headings]
    for flag, given in (("--column", hints.column), ("--only", hints.only)):
        for name, _ in pairs(given, flag):
            if not columns_called(name, texts):
                known = ", ".join(map(layout.name, range(len(texts))[:20]))
                raise layout.problem(f"{flag} names {shown(name)}, and the columns are {known}")


def _name_the_time(layout: Layout, column: int, has_header: bool) -> None:
    """pandas leaves its index unnamed. Any other name may say something that we do not know."""
    head = layout.headings[column]
    if has_header and (not head.text or head.role == "remark"):
        return layout.set_role(column, "stamp")
    cause = f"no header row names a time column, though {layout.name(column)} holds times"
    starts, ends = (layout.flag("--column", column, role) for role in ("start", "end"))
    raise layout.problem(cause, f"{starts} if they start their periods, or {ends}")


def _data_rows(layout: Layout, header: Row, rows: Iterator[Row]) -> Iterator[Row]:
    times = layout.having(*_ALL_TIME_ROLES)
    labels = {0, *times, *layout.having("entity")}
    width = len(header.cells)
    has_data = False
    footnotes: list[Row] = []  # unless data follow
    for row in rows:
        is_dated = bool(times) and row.cell(times[0])[:1].isdigit()
        if not is_dated:
            if row.cells == header.cells:
                continue
            if not has_data and _is_units(row, times):
                _take_units(layout, row)
                continue
            if any(heading(row.cell(column)).role == "total" for column in labels):
                layout.note(f"line {row.line} is a total, and was left out")
                continue
        if has_data and (not is_dated or len(row.cells) == 1) and _is_prose(row):
            footnotes.append(row)
            continue
        if len(row.cells) > width and layout.table.sheet is None:
            cause = (
                f"the row has more cells than the header, ending in {shown(row.cells[-1])}; "
                "is a decimal comma or a separator not quoted?"
            )
            raise FileError(layout.table.where(row.line), cause)
        if footnotes:
            yield from footnotes
            footnotes = []
        has_data = True
        yield row
    for row in footnotes:
        layout.surroundings.append(" ".join(row.cells))
        layout.note(f"line {row.line} is a note, and was left out: {shown(' '.join(row.cells))}")


def _is_prose(row: Row) -> bool:
    """A row that was cut short is none."""
    if any(looks_numeric(cell) or _is_time(cell) for cell in row.cells):
        return False
    return bool(re.search(r"[^\W\d]{2}[:,]? +\S*[^\W\d]|[^\W\d]:", " ".join(row.cells)))


def _is_units(row: Row, times: list[int]) -> bool:
    if any(re.search(r"\d", row.cell(column)) for column in times):
        return False
    return not any(looks_numeric(cell) for cell in row.cells)


def _take_units(layout: Layout, row: Row) -> None:
    """A row of units below the header completes the headings."""
    for column, (above, cell) in enumerate(zip(layout.headings, row.cells, strict=False)):
        below = heading(cell)
        if above.role == "ignored" or (above.is_given and above.measure):
            continue
        if any(
            one and other and one != other
            for one, other in zip(above.measure, below.measure, strict=True)
        ):
            cause = f"{layout.name(column)} has another unit below it, {shown(cell)}"
            raise FileError(
                layout.table.where(row.line), cause, layout.flag("--column", column, "MEANING UNIT")
            )
        measure = Measure(
            *(one or other for one, other in zip(above.measure, below.measure, strict=True))
        )
        layout.headings[column] = above._replace(
            measure=measure, zone=above.zone or below.zone, flow=above.flow or below.flow
        )
    layout.note(f"line {row.line} was taken as units")


def _fill(layout: Layout, rows: Iterator[Row]) -> None:
    layout.texts = [[] for _ in layout.headings]
    while batch := list(islice(rows, 2_000)):
        lines, cells = zip(*batch, strict=True)
        columns = list(zip_longest(*cells, fillvalue=""))
        for _ in range(len(layout.headings), len(columns)):
            layout.headings.append(heading(""))
            layout.texts.append([""] * len(layout))
        if (len(layout) + len(batch)) * len(layout.headings) > CELLS:
            raise layout.problem(f"the table has over {CELLS:,} cells; split it")
        for texts, more in zip_longest(layout.texts, columns, fillvalue=[""] * len(batch)):
            texts += more
        layout.lines.extend(lines)


def _with_periods_down(layout: Layout) -> Layout:
    """A table with a column for each period becomes one with a row for each."""
    names = [head.name for head in layout.headings]
    if times := layout.having(*_ALL_TIME_ROLES):
        across = [column for column, name in enumerate(names) if _PERIOD_HEADING.fullmatch(name)]
        if len(across) < 23 or times != layout.having("date"):
            return layout
        label = "time" if ":" in names[across[0]] else "period"
        names = [name.lstrip("HQhq") for name in names]
    else:
        across = [column for column, name in enumerate(names) if _is_time(name)]
        label = "timestamp"
    kept = sorted(set(range(len(names))) - set(across))
    # Days differ in length, so the last columns are for the longest day only.
    shortest_day = len(across) * 23 // 25
    texts: list[list[str]] = [[] for _ in range(len(kept) + 2)]
    lines = array("I")
    for index, line in enumerate(layout.lines):
        row = [column[index] for column in layout.texts]
        length = max(place for place, text in enumerate(row, 1) if text)
        for column in across:
            if column >= length and label == "period" and int(names[column]) > shortest_day:
                continue
            for into, text in zip(
                texts, (*(row[place] for place in kept), names[column], row[column]), strict=True
            ):
                into.append(text)
            lines.append(line)
    layout.texts, layout.lines = texts, lines
    layout.headings = [
        *(layout.headings[column] for column in kept),
        heading(label),
        heading("value"),
    ]
    layout.shape = "a column for each period"
    return layout
