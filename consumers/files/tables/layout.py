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
        return [column for column, own in enumerate(self.headings) if own.role in roles]

    def find(self, *roles: str) -> int | None:
        """The one column of the first of these roles that has any."""
        for role in roles:
            if len(found := self.having(role)) > 1:
                names = " and ".join(shown(self.headings[column].text) for column in found[:2])
                raise self.problem(
                    f"the columns {names} both look like the {role}; rename or remove one"
                )
            if found:
                return found[0]
        return None

    def take(self, column: int, purpose: str) -> list[Cell]:
        self.used[column] = purpose
        return column_of(self.rows, column)

    def cells(self, role: str) -> list[Cell] | None:
        return None if (column := self.find(role)) is None else self.take(column, role)

    def ignored(self) -> list[str]:
        unused = (
            (column, own.text)
            for column, own in enumerate(self.headings)
            if column not in self.used
        )
        return [
            text or f"column {n + 1}"
            for n, text in unused
            if text or any(row.cell(n) for row in self.rows)
        ]


def header_place(table: Table) -> int | None:
    """Titles and export details may name a date too, so the row that is most like a header wins."""
    scores = {}
    for place, row in enumerate(table.rows[:_HEADER_WITHIN]):
        roles = [heading(cell).role for cell in row.cells]
        dates = sum(map(looks_like_date, row.cells))
        timed = any(role in TIME_ROLES for role in roles) and not dates
        if len(row.cells) > 1 and (timed or ("entity" in roles and dates > 1)):
            scores[place] = (len(set(row.cells) - {""}) + len(set(roles) - {None}), place)
    return max(scores, key=scores.__getitem__, default=None)


def find_layout(table: Table) -> Layout:
    if (place := header_place(table)) is None:
        cause = "no header row names a time column (start, timestamp, or date and time) beside the values"
        found = shown(", ".join(table.rows[0].cells))
        raise FileError(table.where(table.rows[0].line), f"{cause}; the first row is {found}")
    header = table.rows[place]
    layout = Layout(table, header.line, list(map(heading, header.cells)), [], table.rows[:place])
    times = layout.having(*TIME_ROLES)
    labels = {0, *times, *layout.having("entity")}
    for row in table.rows[place + 1 :]:
        if row.cells == header.cells:
            continue
        if (
            not layout.rows
            and not any(re.search(r"\d", row.cell(column)) for column in times)
            and _take_units(layout, row)
        ):
            continue
        if _is_total(row, labels, times):
            layout.notes.append(f"line {row.line} is a total, and was left out")
        elif len(row.cells) > len(header.cells) and table.sheet is None:
            cause = f"the row has more cells than the header, ending in {shown(row.cells[-1])}"
            raise FileError(
                table.where(row.line), cause + "; is a decimal comma or a separator not quoted?"
            )
        else:
            layout.rows.append(row)
    if not layout.rows:
        raise layout.problem("the header has no rows of data below it")
    if len(layout.rows) * len(layout.headings) > CELLS:
        raise layout.problem(f"the table has over {CELLS:,} cells; split it")
    layout.headings += [heading("")] * (
        max(len(row.cells) for row in layout.rows) - len(header.cells)
    )
    return _with_periods_down(layout)


def _is_total(row: Row, labels: set[int], times: list[int]) -> bool:
    if times and row.cell(times[0])[:1].isdigit():
        return False
    return any(heading(row.cell(column)).role == "total" for column in labels)


def _take_units(layout: Layout, row: Row) -> bool:
    """A row of units below the header completes the headings."""
    if any(looks_numeric(cell) for cell in row.cells):
        return False
    for column, (own, cell) in enumerate(zip(layout.headings, row.cells, strict=False)):
        below = heading(cell)
        layout.headings[column] = own._replace(
            unit=own.unit or below.unit, money=own.money or below.money, zone=own.zone or below.zone
        )
    layout.notes.append(f"line {row.line} was taken as units")
    return True


def unit_in_titles(layout: Layout) -> set[str]:
    """Not `50 MW`, which is more likely a plant's size."""
    text = folded(" ".join(cell for row in layout.titles for cell in row.cells))
    return set(re.findall(rf"(?<!\d )(?<!€ )(?<!eur )\b({'|'.join(UNITS)})\b", text))


def _with_periods_down(layout: Layout) -> Layout:
    """A table with a column for each period becomes one with a row for each."""
    names = [own.text for own in layout.headings]
    across = [column for column, name in enumerate(names) if looks_like_date(name)]
    label = "start"
    if layout.having(*TIME_ROLES):
        across = [column for column, name in enumerate(names) if _PERIOD_HEADING.fullmatch(name)]
        if len(across) < 23 or layout.having(*TIME_ROLES) != layout.having("date"):
            return layout
        label = "time" if ":" in names[across[0]] else "period"
    kept = sorted(set(range(len(names))) - set(across))
    layout.rows = [
        Row(row.line, [*map(row.cell, kept), names[column], row.cell(column)])
        for row in layout.rows
        for column in across
        # Days differ in length, so the last columns are for the longest day only.
        if column < len(row.cells)
        or label != "period"
        or int(names[column]) <= len(across) * 23 // 25
    ]
    layout.headings = [
        *(layout.headings[column] for column in kept),
        heading(label),
        heading("value"),
    ]
    layout.shape = "a column for each period"
    return layout
