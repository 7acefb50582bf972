"""Where a table's header and data are, among its titles, units, totals and footnotes."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

from consumers.files.hints import Hints
from consumers.files.numerals import looks_numeric
from consumers.files.problems import CELLS, FileError, NoRowsError
from consumers.files.tables.across import with_periods_down
from consumers.files.tables.headers import ALL_TIME_ROLES, heading
from consumers.files.tables.layout import Layout
from consumers.files.tables.naming import columns_called, headings_of, pairs
from consumers.files.tables.rows import HEADER_WITHIN, Row, Table
from consumers.files.tables.stamps import is_time
from consumers.files.tables.titles import take_titles
from consumers.files.units import Measure, is_only_a_measure
from ledger.events.fields import shown

NO_HEADER = -1


def header_place(table: Table, hints: Hints) -> int | None:
    """Titles and export details may name a date too, so the row that is most like a header wins."""
    scores = {}
    for place, row in enumerate(table.top[:HEADER_WITHIN]):
        roles = [heading(cell).role for cell in row.cells]
        if hints.column and not any(map(looks_numeric, row.cells[:20])):
            roles = [head.role for head in headings_of(row.cells, hints)]
        date_count = sum(map(is_time, row.cells))
        times_run_down = any(role in ALL_TIME_ROLES for role in roles) and not date_count
        times_run_across = "entity" in roles and date_count > 1
        if len(row.cells) > 1 and (times_run_down or times_run_across):
            scores[place] = len(set(row.cells) - {""}) + len(set(roles) - {None})
    # Of two rows with the same score the lower one wins, unless it only repeats the header.
    best = max(scores, key=lambda place: (scores[place], place), default=None)
    copies = (place for place in scores if table.top[place].cells == table.top[best or 0].cells)
    return min(copies, default=None)


def _first_dated(table: Table) -> tuple[int, int] | None:
    """The place of the first row that looks like data, and its column with the time."""
    for place, row in enumerate(table.top):
        if (column := _time_in_data(row)) is not None:
            return place, column
    return None


def _time_in_data(row: Row) -> int | None:
    # A bare number may be a spreadsheet's date, but is more likely a value.
    times = [is_time(cell) and not looks_numeric(cell) for cell in row.cells]
    return times.index(True) if any(times) and any(map(looks_numeric, row.cells)) else None


def unnamed_header_place(table: Table) -> int | None:
    """Where no heading names the time: the row above the data, if it is as wide as they are."""
    dated = _first_dated(table)
    if not dated:
        return None
    first, _ = dated
    place = first - 1
    # Between them, pandas may put a row of units and one that names its index.
    if place > 0 and _names_the_index(table.top[place]):
        place -= 1
    if place > 0 and _has_only_units(table.top[place]):
        place -= len(table.top[place - 1].cells) == len(table.top[place].cells)
    has_header = first and len(table.top[place].cells) >= len(table.top[first].cells)
    return place if has_header else NO_HEADER


def _names_the_index(row: Row) -> bool:
    return len(row.cells) == 1 and heading(row.cells[0]).role in ALL_TIME_ROLES


def _has_only_units(row: Row) -> bool:
    return len(row.cells) > 1 and all(is_only_a_measure(cell) for cell in row.cells[1:] if cell)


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
    surroundings = [table.sheet or "", *table.number_formats]
    layout = Layout(
        table, header.line, headings_of(header.cells, hints), [], array("I"), surroundings
    )
    if titles and _has_only_units(titles[-1]) and not titles[-1].cells[0]:
        _take_units(layout, titles.pop())
    take_titles(layout, titles, hints)
    if len(stray := [row for row in titles if _time_in_data(row) is not None]) > 1:
        cause = f"there are rows of data above the header in line {header.line}; split the file"
        raise FileError(table.where(stray[0].line), cause)
    _check_names(layout, hints)
    index_names = [row.cells[0] for row in rows[:2] if _names_the_index(row)]
    if index_names and not layout.having(*ALL_TIME_ROLES):
        layout.headings[0] = heading(index_names[0])
    if dated and not layout.having(*ALL_TIME_ROLES) and sum(map(is_time, header.cells)) < 2:
        _name_the_time(layout, dated[1], has_header=place != NO_HEADER)
    _fill(layout, _data_rows(layout, header, chain(rows, table.unread)))
    if not layout.lines:
        raise NoRowsError(table.where(header.line), "the header has no rows of data below it")
    return with_periods_down(layout)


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
    times = layout.having(*ALL_TIME_ROLES)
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
                layout.surroundings += [cell for cell in row.cells if not looks_numeric(cell)]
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
    if any(looks_numeric(cell) or is_time(cell) for cell in row.cells):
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
