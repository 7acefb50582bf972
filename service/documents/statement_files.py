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
    stem = f"statement-{statement.participant}-{statement.period}"
    safe_stem = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    return f"{safe_stem}.{file_format}"


def _money(amount_cents: int | None) -> Cell:
    return None if amount_cents is None else Decimal(euros(amount_cents))


def _quantity(micros: int | None) -> Cell:
    return None if micros is None else Decimal(plain(micros))


def _lines(statement: FullStatement) -> Iterator[list[Cell]]:
    quantities = list(dict.fromkeys(name for line in statement.lines for name in line.quantities))
    charges = sorted(
        {charge for line in statement.lines for charge in line.amounts},
        key=lambda charge: account_order(charge.split("/")),
    )
    yield ["participant", "period", "run", "entity", "start", *quantities, *charges, "working"]
    for line in statement.lines:
        start = line.start.isoformat() if line.start else None
        working = "; ".join(f"{name}: {figure}" for name, figure in line.working.items())
        row: list[Cell] = [statement.participant, statement.period, line.run, line.entity, start]
        row += [_quantity(line.quantities.get(name)) for name in quantities]
        row += [_money(line.amounts.get(charge)) for charge in charges]
        row.append(working or None)
        yield row


def _summary(statement: FullStatement) -> Iterator[list[Cell]]:
    yield ["Participant", statement.participant]
    yield ["Name", statement.name]
    yield ["Period", statement.period]
    for heading in statement.runs:
        yield [
            "Preview" if heading.preview else "Run",
            heading.run,
            f"from the log up to position {heading.read_upto}",
        ]
    yield []
    yield ["Run", "Account", "Charge", "In full (€)", "This run (€)"]
    for total in statement.totals:
        yield [total.run, total.account, total.charge, _money(total.amount), _money(total.posted)]
    net_cents = sum(total.amount for total in statement.totals)
    posted_cents = sum(total.posted for total in statement.totals)
    yield ["Net", "negative: the participant pays", None, _money(net_cents), _money(posted_cents)]


def _never_a_formula(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _csv(statement: FullStatement) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in _lines(statement):
        writer.writerow(_never_a_formula(cell) for cell in row)
    # With the mark, Excel reads Greek as Greek.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(statement: FullStatement) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, content: Cell) -> Any:
        if not isinstance(content, str):
            return content
        # XML cannot hold these two characters.
        text = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "\ufffd", content))
        text.data_type = "s"
        return text

    workbook = Workbook(write_only=True)
    for title, rows in (("Summary", _summary(statement)), ("Lines", _lines(statement))):
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "F2" if title == "Lines" else None
        for column in range(1, 40):
            is_narrow = title == "Lines" and column < 5
            sheet.column_dimensions[get_column_letter(column)].width = 14 if is_narrow else 27
        for row in rows:
            sheet.append([cell(sheet, content) for content in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()
