"""From a CSV file or a workbook to rows of text."""

from pathlib import Path

from consumers.files.problems import FileError
from consumers.files.sniffing import is_old_excel, is_zip
from consumers.files.tables.delimited import read_delimited
from consumers.files.tables.rows import Table
from consumers.files.tables.workbooks import read_sheets
from consumers.files.text import read_bounded


def read_table(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """The file's one table."""
    with path.open("rb") as stream:
        content = read_bounded(stream, path.name)
    return only_table(read_tables(content, path.name, encoding=encoding, sheet=sheet))


def only_table(tables: list[Table]) -> Table:
    if len(tables) > 1:
        sheets = ", ".join(repr(table.sheet) for table in tables)
        raise FileError(tables[0].name, f"several sheets hold data: {sheets}", "--sheet NAME")
    return tables[0]


def read_tables(
    content: bytes, name: str, *, encoding: str | None = None, sheet: str | None = None
) -> list[Table]:
    """At least one table: a CSV file's, or one for each visible sheet that is not empty."""
    if is_zip(content) or is_old_excel(content):
        tables = read_sheets(content, name, sheet)
    else:
        tables = [read_delimited(content, name, encoding)]
    filled = [table for table in tables if table.top]
    if not filled:
        raise FileError(name, "the file is empty" if sheet is None else f"sheet {sheet!r} is empty")
    return filled
