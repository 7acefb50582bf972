"""A table's data as columns, each under its heading."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress
from operator import not_

from consumers.files.problems import FileError
from consumers.files.tables.headers import TIME_ROLES, Heading
from consumers.files.tables.naming import as_flag
from consumers.files.tables.rows import Column, Table
from ledger.events.fields import shown


@dataclass
class Layout:
    table: Table
    line: int  # of the header
    headings: list[Heading]
    texts: list[list[str]]  # by column
    lines: "array[int]"
    # Titles, footnotes and the sheet's name. They may give a unit or a time zone.
    surroundings: list[str]
    other_sheets: list[str] = field(default_factory=list)  # their first rows
    shape: str = "long"
    used: dict[int, str] = field(default_factory=dict)  # each with its purpose
    chosen: set[int] = field(default_factory=set)  # the columns by which --only chose rows
    notes: list[str] = field(default_factory=list)
    left_out_times: set[str] = field(default_factory=set)  # they still show the table's spacing

    def __len__(self) -> int:
        return len(self.lines)

    def problem(self, cause: str, flag: str | None = None) -> FileError:
        return FileError(self.table.where(self.line), cause, flag)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def name(self, column: int) -> str:
        text = self.headings[column].text
        return shown(text) if text else f"column {column + 1}"

    def flag(self, flag: str, column: int, meaning: str = "") -> str:
        return as_flag(flag, self.headings, column, meaning)

    def having(self, *roles: str | None) -> list[int]:
        return [column for column, head in enumerate(self.headings) if head.role in roles]

    def set_role(self, column: int, role: str, series: str | None = None) -> None:
        self.headings[column] = self.headings[column]._replace(role=role, series=series)

    def find(self, *roles: str) -> int | None:
        """The one column of the first of these roles that has any. The user's word comes first."""
        given = [column for column in self.having(*roles) if self.headings[column].is_given]
        for role in roles:
            columns = [column for column in self.having(role) if column in given or not given]
            if len(columns) > 1:
                first, second = columns[:2]
                cause = f"{self.name(first)} and {self.name(second)} both look like the {role}"
                flags = (self.flag("--ignore", column) for column in (first, second))
                raise self.problem(cause, " or ".join(flags))
            if columns:
                return columns[0]
        return None

    def column(self, column: int) -> Column:
        return Column(self.texts[column], self.lines, self.table)

    def take(self, column: int, purpose: str) -> Column:
        self.used[column] = purpose
        return self.column(column)

    def cells(self, role: str) -> Column | None:
        column = self.find(role)
        return None if column is None else self.take(column, role)

    def kinds_of_text(self, column: int, most: int = 50) -> list[str] | None:
        """The different texts that are not empty, unless there are more than a code would have."""
        seen: dict[str, None] = {}
        for start in range(0, len(self), 10_000):
            seen |= dict.fromkeys(self.texts[column][start : start + 10_000])
            if len(seen) > most:
                return None
        return [text for text in seen if text]

    def numbers_the_rows(self, column: int) -> bool:
        if self.headings[column].role != "remark" and self.headings[column].text:
            return False
        return len(self) > 2 and len(set(self.texts[column])) == len(self)

    def keep(self, wanted: Iterable[object], why_not: str) -> None:
        """Leave out the other rows, and say so."""
        is_kept = bytes(map(bool, wanted))
        if not any(is_kept):
            raise self.problem(f"no row is left without those that {why_not}")
        if left_out := is_kept.count(0):
            first = self.lines[is_kept.index(0)]
            self.note(f"rows that {why_not} were left out: {left_out:,}, the first in line {first}")
            for column in self.having(*TIME_ROLES):
                self.left_out_times.update(compress(self.texts[column], map(not_, is_kept)))
            self.texts = [list(compress(texts, is_kept)) for texts in self.texts]
            self.lines = array("I", compress(self.lines, is_kept))

    def unused(self) -> list[int]:
        return [column for column in range(len(self.headings)) if column not in self.used]

    def ignored(self) -> list[str]:
        return [
            self.headings[column].text or f"column {column + 1}"
            for column in self.unused()
            if self.headings[column].text or any(self.texts[column])
        ]
