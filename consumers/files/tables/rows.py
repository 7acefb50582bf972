"""A table as text, whatever it was saved as."""

from dataclasses import dataclass
from typing import NamedTuple

from consumers.files.problems import FileError


class Exact(str):
    """A workbook's numeric cell. Its point is a decimal point, whatever the text cells use."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Cell(NamedTuple):
    line: int
    text: str


@dataclass
class Table:
    """Cells are trimmed. Empty rows, and empty cells at a row's end, are left out."""

    name: str
    rows: list[Row]
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None

    def where(self, line: int) -> str:
        return f"{self.name}:{line}" if self.sheet is None else f"{self.name}:{self.sheet}!{line}"

    def check_width(self, row: Row, columns: int) -> None:
        if len(row.cells) > columns:
            raise FileError(self.where(row.line), "the row has more cells than the header")

    def add(self, line: int, cells: list[str]) -> None:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows.append(Row(line, cells))


def column_of(rows: list[Row], column: int) -> list[Cell]:
    return [Cell(row.line, row.cell(column)) for row in rows]
