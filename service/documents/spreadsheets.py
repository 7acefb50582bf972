"""CSV and XLSX files. Text stays text: no name or id can become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

Format = Literal["json", "csv", "xlsx"]
MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
Cell = str | Decimal | int | date | None


class Sheet(NamedTuple):
    title: str
    rows: Iterable[Sequence[Cell]]
    widths: Sequence[int]
    frozen_at: str | None = None
    number_format: str | None = None


def file_name(stem: str, file_format: Format) -> str:
    safe_stem = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    return f"{safe_stem}.{file_format}"


def _never_a_formula(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def as_csv(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow(_never_a_formula(cell) for cell in row)
    # With the mark, Excel reads Greek as Greek.
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(*sheets: Sheet) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(worksheet: Any, content: Cell, number_format: str | None) -> Any:
        if isinstance(content, str):
            # XML cannot hold these two characters.
            text = WriteOnlyCell(worksheet, re.sub("[\ufffe\uffff]", "\ufffd", content))
            text.data_type = "s"
            return text
        if isinstance(content, Decimal) and number_format:
            number = WriteOnlyCell(worksheet)
            number.value = content
            number.number_format = number_format
            return number
        return content

    workbook = Workbook(write_only=True)
    for sheet in sheets:
        worksheet = workbook.create_sheet(sheet.title)
        worksheet.freeze_panes = sheet.frozen_at
        for column, width in enumerate(sheet.widths, 1):
            worksheet.column_dimensions[get_column_letter(column)].width = width
        for row in sheet.rows:
            worksheet.append([cell(worksheet, content, sheet.number_format) for content in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()
