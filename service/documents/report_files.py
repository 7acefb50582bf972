"""An accountant's report as a table, or as a file."""

from decimal import Decimal
from enum import Enum

from pydantic import BaseModel

from ledger.reports.books.entries import Report
from service.documents.spreadsheets import Cell, Format, Locale, Sheet, as_csv, as_xlsx

WIDEST = 50


def _cells(row: BaseModel) -> list[Cell]:
    """An amount is a whole number in Python and text in JSON, which tells it from a position."""
    as_json = row.model_dump(mode="json")
    cells: list[Cell] = []
    for name, content in row:
        is_amount = isinstance(content, int) and isinstance(as_json[name], str)
        if is_amount:
            cells.append(Decimal(as_json[name]))
        else:
            cells.append(content.value if isinstance(content, Enum) else content)
    return cells


def tabulated(report: Report) -> tuple[list[str], list[list[Cell]]]:
    row_type, rows = report.table()
    return list(row_type.model_fields), [_cells(row) for row in rows]


def render(report: Report, file_format: Format, locale: Locale = "en") -> bytes:
    if file_format == "json":
        return report.model_dump_json().encode() + b"\n"
    headers, rows = tabulated(report)
    if file_format == "csv":
        return as_csv([headers, *rows], locale)
    columns = zip(headers, *rows, strict=True)
    widths = [min(max(len(str(cell)) for cell in column) + 4, WIDEST) for column in columns]
    table = Sheet("Report", [headers, *rows], widths, frozen_at="A2", number_format="#,##0.00")
    about = [[report.title()], ["Amounts are in euros, net of VAT. This is no tax document."]]
    return as_xlsx(table, Sheet("About", about, [100]))
