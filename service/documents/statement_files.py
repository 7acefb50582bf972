"""A statement as a file. Text stays text: no name or id can become a formula."""

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Literal

from ledger.numbers import euros, plain
from ledger.reports.statement import FullStatement, account_order

Format = Literal["json", "csv", "xlsx"]
MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
Cell = str | Decimal | None


def render(statement: FullStatement, file_format: Format) -> bytes:
    if file_format == "json":
        return statement.model_dump_json().encode() + b"\n"
    return _csv(statement) if file_format == "csv" else _xlsx(statement)


def file_name(statement: FullStatement, file_format: Format) -> str:
    return (
        re.sub(r"[^A-Za-z0-9_-]", "_", f"statement-{statement.participant}-{statement.period}")
        + f".{file_format}"
    )


def _lines(statement: FullStatement) -> Iterator[list[Cell]]:
    quantities = list(dict.fromkeys(name for line in statement.lines for name in line.quantities))
    charges = sorted(
        {name for line in statement.lines for name in line.amounts},
        key=lambda n: account_order(n.split("/")),
    )
    yield ["participant", "period", "run", "entity", "start", *quantities, *charges, "working"]
    for line in statement.lines:
        yield [
            *(
                statement.participant,
                statement.period,
                line.run,
                line.entity,
                line.start.isoformat() if line.start else None,
            ),
            *(
                Decimal(plain(line.quantities[name])) if name in line.quantities else None
                for name in quantities
            ),
            *(
                Decimal(euros(line.amounts[name])) if name in line.amounts else None
                for name in charges
            ),
            "; ".join(f"{name}: {value}" for name, value in line.working.items()) or None,
        ]


def _summary(statement: FullStatement) -> Iterator[list[Cell]]:
    yield ["Participant", statement.participant]
    yield ["Name", statement.name]
    yield ["Period", statement.period]
    for own in statement.runs:
        yield [
            "Preview" if own.preview else "Run",
            own.run,
            f"from the log up to position {own.read_upto}",
        ]
    yield []
    yield ["Run", "Account", "Charge", "In full (€)", "This run (€)"]
    for total in statement.totals:
        yield [
            total.run,
            total.account,
            total.charge,
            Decimal(euros(total.amount)),
            Decimal(euros(total.posted)),
        ]
    sums = (
        sum(own.amount for own in statement.totals),
        sum(own.posted for own in statement.totals),
    )
    yield ["Net", "negative: the participant pays", None, *(Decimal(euros(own)) for own in sums)]


def _csv(statement: FullStatement) -> bytes:
    text = io.StringIO()
    for row in _lines(statement):
        csv.writer(text).writerow(
            f"'{c}" if isinstance(c, str) and c.startswith(FORMULA_STARTS) else c for c in row
        )
    # With the mark, Excel reads Greek as Greek.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(statement: FullStatement) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Cell) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(
            sheet, re.sub("[\ufffe\uffff]", "\ufffd", value)
        )  # which XML cannot hold
        text.data_type = "s"
        return text

    workbook, file = Workbook(write_only=True), io.BytesIO()
    for title, rows in (("Summary", _summary(statement)), ("Lines", _lines(statement))):
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "F2" if title == "Lines" else None
        for column in range(1, 40):
            sheet.column_dimensions[get_column_letter(column)].width = (
                14 if title == "Lines" and column < 5 else 27
            )
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    workbook.save(file)
    return file.getvalue()
