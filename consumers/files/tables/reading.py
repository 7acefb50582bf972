"""From a CSV or XLSX file to rows of text."""

import csv
import io
import re
from collections import Counter
from itertools import chain, islice
from pathlib import Path

from consumers.files.problems import CELLS, FileError
from consumers.files.sniffing import is_old_excel, is_workbook
from consumers.files.tables.rows import Table
from consumers.files.tables.workbooks import read_sheets
from consumers.files.text import decode_text, read_bounded

# The comma comes last, so that it loses a tie: it may be a decimal mark.
_DELIMITERS = "\t;|,"
_LAST_LINE = "\ufffe"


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
    if is_old_excel(content):
        raise FileError(
            name, "this is an .xls or password-protected workbook; save it as plain XLSX or CSV"
        )
    if is_workbook(content):
        tables = read_sheets(content, name, sheet)
    else:
        tables = [_read_csv(content, name, encoding)]
    filled = [table for table in tables if table.rows]
    if not filled:
        raise FileError(name, "the file is empty" if sheet is None else f"sheet {sheet!r} is empty")
    return filled


def _read_csv(content: bytes, name: str, encoding: str | None) -> Table:
    text, encoding = decode_text(content, name, encoding)
    declared = re.match(r'"?sep=(?P<delimiter>.)"?[\r\n]', text, re.IGNORECASE)
    if declared and declared["delimiter"] in _DELIMITERS:
        delimiter = declared["delimiter"]
    else:
        delimiter = _likeliest_delimiter(text[:200_000])
    table = Table(name, [], encoding=encoding, delimiter=delimiter)
    if text.count(delimiter) + max(text.count("\n"), text.count("\r")) > CELLS:
        raise FileError(name, f"the file has over {CELLS:,} cells; split it")
    # A quote that is never closed swallows the extra last line, and so gives itself away.
    lines = chain(io.StringIO(text, newline=None), [_LAST_LINE])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            is_declaration = declared and line == 1
            if cells and cells[-1].endswith(_LAST_LINE):
                if cells != [_LAST_LINE]:
                    raise FileError(table.where(line), "a quotation mark is never closed")
            elif cells and not is_declaration and not cells[0].startswith("```"):
                table.add(line, [cell.strip().strip("\0") for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            table.where(line), f"this is not CSV, or a quotation mark is never closed ({error})"
        ) from None
    return table


def _likeliest_delimiter(sample: str) -> str:
    def cells_in_even_rows(delimiter: str) -> int:
        reader = csv.reader(
            io.StringIO(sample, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            widths = Counter(len(cells) for cells in islice(reader, 200) if len(cells) > 1)
        except csv.Error:
            return 0
        return max((width * count for width, count in widths.items()), default=0)

    return max(_DELIMITERS, key=cells_in_even_rows)
