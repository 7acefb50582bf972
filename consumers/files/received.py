"""A statement that a participant received: ours in any format, or a table of charges and amounts."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from pydantic import ValidationError

from consumers.files.hints import Hints
from consumers.files.instants import parse_instants
from consumers.files.numerals import parse_numbers
from consumers.files.problems import FileError
from consumers.files.tables.reading import read_tables
from consumers.files.tables.rows import Row, Table, column_of
from consumers.files.text import decode_text, folded, marked_encoding
from ledger.periods import period_of
from ledger.reports.reconcile import IN_FULL, NET, THIS_RUN, Figure, figures_of, totals_of
from ledger.reports.statement import FullStatement
from ledger.rules.core.accounts import ACCOUNTS

_ABOUT = ("participant", "period", "run")
_ALIASES = {
    "amount_€": "amount",
    "amount_eur": "amount",
    "eur": "amount",
    "time": "start",
    "timestamp": "start",
}
_QUANTITY = re.compile(r".*_(mwh|mw|price)")
_ACCOUNTS = {
    folded(name): own.name for own in ACCOUNTS.values() for name in (own.name, own.letter) if name
}


@dataclass
class Received:
    """`about` has the values that the file gives for participant, period and run."""

    figures: dict[Figure, Decimal]
    about: dict[str, set[str]]
    by_entity: bool = True
    by_period: bool = True
    ignored: list[str] = field(default_factory=list)
    totals: dict[str, Decimal] = field(default_factory=dict)


def read_received(content: bytes, name: str, hints: Hints) -> Received:
    if (
        content[:64]
        .decode(marked_encoding(content) or "utf-8", "ignore")
        .lstrip("\ufeff \t\r\n")
        .startswith("{")
    ):
        try:
            statement = FullStatement.model_validate_json(
                decode_text(content, name, hints.encoding).text
            )
        except ValidationError as error:
            problem = error.errors()[0]
            raise FileError(
                name, f"this is no statement: {'.'.join(map(str, problem['loc']))} {problem['msg']}"
            ) from None
        about = {"participant": {statement.participant}, "period": {statement.period}}
        return Received(
            figures_of(statement),
            about | {"run": {own.run for own in statement.runs}},
            totals=totals_of(statement),
        )
    tables = read_tables(content, name, encoding=hints.encoding, sheet=hints.sheet)
    summary = {
        total: value for table in tables for total, value in _summary_totals(table, hints).items()
    }
    for table in tables:
        for place, row in enumerate(table.rows[:50]):
            names = [_column_name(cell) for cell in row.cells]
            if {"charge", "amount"} <= set(names) or (
                "start" in names and any(map(_is_figure, names))
            ):
                received = _read_table(table, names, table.rows[place + 1 :], hints)
                received.totals |= summary
                return received
    raise FileError(
        name,
        "no header row has the columns charge and amount, or start and a statement's own columns",
    )


def _summary_totals(table: Table, hints: Hints) -> dict[str, Decimal]:
    """From the first sheet of our own workbook."""
    header = ["run", "account", "charge", f"{IN_FULL} €", f"{THIS_RUN} €"]
    start = next(
        (n for n, row in enumerate(table.rows[:50], 1) if list(map(folded, row.cells)) == header),
        None,
    )
    rows = table.rows[start:] if start else []
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for column, which in ((3, IN_FULL), (4, THIS_RUN)):
        for row, value in zip(
            rows, parse_numbers(table, column_of(rows, column), hints.decimal), strict=True
        ):
            name = NET if _is_total(row) else f"{row.cell(1)}/{row.cell(2)}"
            totals[f"{name}, {which}"] += value or 0
    return totals


def _is_total(row: Row) -> bool:
    return folded(next(filter(None, row.cells))) in ("total", "net", "συνολο")


def _snake(text: str) -> str:
    return folded(text).replace(" ", "_")


def _column_name(heading: str) -> str:
    account, slash, charge = heading.partition("/")
    if slash and folded(account) in _ACCOUNTS:
        return f"{_ACCOUNTS[folded(account)]}/{_snake(charge)}"
    return _ALIASES.get(_snake(heading), _snake(heading))


def _is_figure(name: str) -> bool:
    return "/" in name or bool(_QUANTITY.fullmatch(name))


def _read_table(table: Table, names: list[str], rows: list[Row], hints: Hints) -> Received:
    def text(row: Row, name: str) -> str:
        # An apostrophe is how a file keeps a spreadsheet from reading an id as a formula.
        return re.sub(r"^'(?=[-=+@'])", "", row.cell(names.index(name))) if name in names else ""

    def figure_name(row: Row, column: str) -> str:
        if column != "amount":
            return column
        if not text(row, "charge") or (
            text(row, "account") and folded(text(row, "account")) not in _ACCOUNTS
        ):
            raise FileError(
                table.where(row.line), "the row needs a charge, and its account must be a known one"
            )
        return _column_name("/".join(filter(None, (text(row, "account"), text(row, "charge")))))

    stated, rows = (
        [row for row in rows if _is_total(row)],
        [row for row in rows if not _is_total(row)],
    )
    for row in rows:
        table.check_width(row, len(names))
    columns = [number for number, name in enumerate(names) if name == "amount" or _is_figure(name)]
    net = column_of(stated[-1:], names.index("amount")) if "amount" in names else []
    numbers = iter(
        parse_numbers(
            table, [cell for n in columns for cell in column_of(rows, n)] + net, hints.decimal
        )
    )
    cells = [(row, names[number], next(numbers)) for number in columns for row in rows]
    given = [
        (row, figure_name(row, column), value) for row, column, value in cells if value is not None
    ]
    if not given:
        raise FileError(table.name, "the file holds no figures")

    dated = [row for row in rows if text(row, "start")]
    series = [
        tuple(text(row, name) for name in ("run", "entity", "account", "charge")) for row in dated
    ]
    starts = column_of(dated, names.index("start")) if dated else []
    instants = (
        parse_instants(table, starts, hints.timezone, hints.date_order, series) if dated else []
    )
    periods = {row.line: period_of(instant) for row, instant in zip(dated, instants, strict=True)}
    figures: defaultdict[Figure, Decimal] = defaultdict(Decimal)
    for row, name, value in given:
        figures[Figure(periods.get(row.line), text(row, "entity"), name)] += value
    known = {
        *_ABOUT,
        "entity",
        "start",
        "account",
        "charge",
        "working",
        *(names[number] for number in columns),
    }
    about = {name: {text(row, name) for row in rows} - {""} for name in _ABOUT}
    totals = {f"{NET}, {IN_FULL}": value for value in numbers if value is not None}
    ignored = [name for name in names if name and name not in known]
    return Received(dict(figures), about, "entity" in names, "start" in names, ignored, totals)
