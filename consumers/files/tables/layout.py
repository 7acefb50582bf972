"""Where a table's header and data are, and which column holds what."""

import re
from dataclasses import dataclass, field

from consumers.files.dates import looks_like_date
from consumers.files.numerals import looks_numeric
from consumers.files.problems import CELLS, FileError
from consumers.files.tables.headers import UNITS, Heading, heading
from consumers.files.tables.rows import Cell, Row, Table, column_of
from consumers.files.text import folded
from ledger.events.fields import shown

TIME_ROLES = ("start", "date", "time", "hour", "period")
_HEADER_WITHIN = 50
_PERIOD_HEADING = re.compile(r"\d{1,3}|\d\d?:\d\d(?::00)?(?: ?[-–] ?\d\d?:\d\d)?")


@dataclass
class Layout:
    table: Table
    line: int
    headings: list[Heading]
    rows: list[Row]
    titles: list[Row]
    shape: str = "long"
    used: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def problem(self, cause: str, flag: str | None = None) -> FileError:
        return FileError(self.table.where(self.line), cause, flag)

    def having(self, *roles: str | None) -> list[int]:
        return [column for column, head in enumerate(self.headings) if head.role in roles]

    def find(self, *roles: str) -> int | None:
        """The one column of the first of these roles that has any."""
        for role in roles:
            columns = self.having(role)
            if len(columns) > 1:
                names = " and ".join(shown(self.headings[column].text) for column in columns[:2])
                raise self.problem(
                    f"the columns {names} both look like the {role}; rename or remove one"
                )
            if columns:
                return columns[0]
        return None

    def take(self, column: int, purpose: str) -> list[Cell]:
        self.used[column] = purpose
        return column_of(self.rows, column)

    def cells(self, role: str) -> list[Cell] | None:
        column = self.find(role)
        return None if column is None else self.take(column, role)

    def ignored(self) -> list[str]:
        names = []
        for column, head in enumerate(self.headings):
            if column in self.used:
                continue
            if head.text:
                names.append(head.text)
            elif any(row.cell(column) for row in self.rows):
                names.append(f"column {column + 1}")
        return names


def header_place(table: Table) -> int | None:
    """Titles and export details may name a date too, so the row that is most like a header wins."""
    scores = {}
    for place, row in enumerate(table.rows[:_HEADER_WITHIN]):
        roles = [heading(cell).role for cell in row.cells]
        date_count = sum(map(looks_like_date, row.cells))
        times_run_down = any(role in TIME_ROLES for role in roles) and not date_count
        times_run_across = "entity" in roles and date_count > 1
        if len(row.cells) > 1 and (times_run_down or times_run_across):
            scores[place] = len(set(row.cells) - {""}) + len(set(roles) - {None})
    # Of two rows with the same score, the lower one wins.
    return max(scores, key=lambda place: (scores[place], place), default=None)


def find_layout(table: Table) -> Layout:
    place = header_place(table)
    if place is None:
        first_row = table.rows[0]
        cause = (
            "no header row names a time column (start, timestamp, or date and time) "
            f"beside the values; the first row is {shown(', '.join(first_row.cells))}"
        )
        raise FileError(table.where(first_row.line), cause)
    header = table.rows[place]
    headings = [heading(cell) for cell in header.cells]
    layout = Layout(table, header.line, headings, rows=[], titles=table.rows[:place])
    times = layout.having(*TIME_ROLES)
    labels = {0, *times, *layout.having("entity")}
    for row in table.rows[place + 1 :]:
        if row.cells == header.cells:
            continue
        if not layout.rows and _is_units(row, times):
            _take_units(layout, row)
        elif _is_total(row, labels, times):
            layout.notes.append(f"line {row.line} is a total, and was left out")
        elif len(row.cells) > len(header.cells) and table.sheet is None:
            cause = (
                f"the row has more cells than the header, ending in {shown(row.cells[-1])}; "
                "is a decimal comma or a separator not quoted?"
            )
            raise FileError(table.where(row.line), cause)
        else:
            layout.rows.append(row)
    if not layout.rows:
        raise layout.problem("the header has no rows of data below it")
    if len(layout.rows) * len(layout.headings) > CELLS:
        raise layout.problem(f"the table has over {CELLS:,} cells; split it")
    width = max(len(row.cells) for row in layout.rows)
    layout.headings += [heading("")] * (width - len(header.cells))
    return _with_periods_down(layout)


def _is_total(row: Row, labels: set[int], times: list[int]) -> bool:
    if times and row.cell(times[0])[:1].isdigit():
        return False
    return any(heading(row.cell(column)).role == "total" for column in labels)


def _is_units(row: Row, times: list[int]) -> bool:
    if any(re.search(r"\d", row.cell(column)) for column in times):
        return False
    return not any(looks_numeric(cell) for cell in row.cells)


def _take_units(layout: Layout, row: Row) -> None:
    """A row of units below the header completes the headings."""
    for column, (above, cell) in enumerate(zip(layout.headings, row.cells, strict=False)):
        below = heading(cell)
        layout.headings[column] = above._replace(
            unit=above.unit or below.unit,
            money=above.money or below.money,
            zone=above.zone or below.zone,
        )
    layout.notes.append(f"line {row.line} was taken as units")


def unit_in_titles(layout: Layout) -> set[str]:
    """Not `50 MW`, which is more likely a plant's size."""
    titles = [" ".join(row.cells) for row in layout.titles]
    text = folded(" ".join(titles))
    return set(re.findall(rf"(?<!\d )(?<!€ )(?<!eur )\b({'|'.join(UNITS)})\b", text))


def _with_periods_down(layout: Layout) -> Layout:
    """A table with a column for each period becomes one with a row for each."""
    names = [head.text for head in layout.headings]
    if times := layout.having(*TIME_ROLES):
        across = [column for column, name in enumerate(names) if _PERIOD_HEADING.fullmatch(name)]
        if len(across) < 23 or times != layout.having("date"):
            return layout
        label = "time" if ":" in names[across[0]] else "period"
    else:
        across = [column for column, name in enumerate(names) if looks_like_date(name)]
        label = "start"
    kept = sorted(set(range(len(names))) - set(across))
    # Days differ in length, so the last columns are for the longest day only.
    shortest_day = len(across) * 23 // 25
    rows = []
    for row in layout.rows:
        kept_cells = [row.cell(column) for column in kept]
        for column in across:
            past_row_end = column >= len(row.cells)
            if past_row_end and label == "period" and int(names[column]) > shortest_day:
                continue
            rows.append(Row(row.line, [*kept_cells, names[column], row.cell(column)]))
    layout.rows = rows
    kept_headings = [layout.headings[column] for column in kept]
    layout.headings = [*kept_headings, heading(label), heading("value")]
    layout.shape = "a column for each period"
    return layout
