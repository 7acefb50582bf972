"""Numbers as people write them.

The decimal mark is decided for all cells together, never for one alone.
"""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Context, Decimal
from itertools import chain, islice

from consumers.files.hints import DecimalMark
from consumers.files.problems import FileError
from consumers.files.tables.rows import Cell, Exact, Table
from ledger.events.fields import read_number, shown

EXACT = Context(prec=200)
BLANKS = frozenset({"", "-", "–", "—", "n/a", "n/e", "null"})
UNIT_IN_CELL = re.compile(
    r"\s*((?:€|eur)(?:\s*/\s*mw(?:/?h)?)?|[mk]wh?)$|^(€|eur)\s*", re.IGNORECASE
)
_FLAG = "--decimal point or --decimal comma"

# What a text is worth under each decimal mark that gives it a value.
_Readings = dict[DecimalMark, Decimal]


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{grouping} '’])\d{{3}}(?:(?P=by)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?", re.ASCII
    )


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", ","),
    "comma": _grammar(",", "."),
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


def canonical(number: Decimal) -> str:
    """One spelling for each value, so that ids do not depend on how a file was saved."""
    return f"{EXACT.normalize(number):f}" if number else "0"


def looks_numeric(text: str) -> bool:
    return bool(_readings(text))


def parse_columns(
    table: Table,
    columns: Sequence[Sequence[Cell]],
    decimal: DecimalMark | None = None,
    ceiling: int | None = None,
) -> list[list[Decimal | None]]:
    """All columns together, as one of them may show the decimal mark of another."""
    numbers = iter(parse_numbers(table, list(chain.from_iterable(columns)), decimal, ceiling))
    return [list(islice(numbers, len(cells))) for cells in columns]


def parse_numbers(
    table: Table,
    cells: Sequence[Cell],
    decimal: DecimalMark | None = None,
    ceiling: int | None = None,
) -> list[Decimal | None]:
    """Each cell's number, or None for a blank.

    `ceiling` is a size that no real value reaches, which can tell 60.125 from 60125.
    A unit beside a number is dropped: check it first with UNIT_IN_CELL, where it matters.
    """
    readings: dict[str, _Readings] = {}
    first_cell: dict[str, Cell] = {}
    for cell in cells:
        if type(cell.text) is Exact or cell.text in first_cell or cell.text.lower() in BLANKS:
            continue
        first_cell[cell.text] = cell
        readings[cell.text] = _readings(cell.text)
        if not readings[cell.text]:
            raise FileError(table.where(cell.line), f"{shown(cell.text)} is not a number")
    mark = decimal or _decimal_mark(table, readings, first_cell, ceiling)
    numbers = {}
    for text, by_mark in readings.items():
        if mark not in by_mark:
            cause = f"{shown(text)} is no number with a decimal {mark}"
            raise FileError(table.where(first_cell[text].line), cause, _FLAG)
        numbers[text] = _within_limits(table, first_cell[text], by_mark[mark])
    return [
        _within_limits(table, cell, Decimal(cell.text))
        if type(cell.text) is Exact
        else numbers.get(cell.text)
        for cell in cells
    ]


def _within_limits(table: Table, cell: Cell, number: Decimal) -> Decimal:
    try:
        read_number(f"{number:f}")
    except ValueError as error:
        raise FileError(table.where(cell.line), f"a number {error}") from None
    return number


def _readings(text: str) -> _Readings:
    is_bare = text.isascii() and text[-1:].isdigit() and not text.startswith(("e", "E"))
    if not is_bare:
        text = _bare(text)
    return {
        mark: Decimal(text.translate(_TO_PLAIN[mark]))
        for mark, grammar in _GRAMMARS.items()
        if grammar.fullmatch(text)
    }


def _bare(text: str) -> str:
    """Without its unit, and with a plain minus for the accountants' (5) and 5-."""
    text = unicodedata.normalize("NFKC", text[:200]).replace("−", "-").replace("–", "-")
    text = UNIT_IN_CELL.sub("", text)
    negative = re.fullmatch(r"\((?P<bracketed>[^-+]+)\)|(?P<before_minus>[^-+]+)-", text)
    if not negative:
        return text
    size = negative["bracketed"] or negative["before_minus"]
    return "-" + UNIT_IN_CELL.sub("", size.strip())


def _decimal_mark(
    table: Table, readings: dict[str, _Readings], first_cell: dict[str, Cell], ceiling: int | None
) -> DecimalMark:
    proofs: dict[DecimalMark, Cell] = {}
    for text, by_mark in readings.items():
        if len(by_mark) == 1:
            (only_mark,) = by_mark
            proofs.setdefault(only_mark, first_cell[text])
    if len(proofs) > 1:
        point = proofs["point"]
        comma = proofs["comma"]
        cause = (
            f"{shown(comma.text)} has a decimal comma, and {shown(point.text)} "
            f"in line {point.line} a decimal point; use one of them throughout"
        )
        raise FileError(table.where(comma.line), cause)
    doubtful = [text for text, by_mark in readings.items() if len(set(by_mark.values())) > 1]
    if not doubtful:
        return next(iter(proofs), "point")
    possible = []
    for mark in proofs or _GRAMMARS:
        largest = max(abs(readings[text][mark]) for text in doubtful)
        if ceiling is None or largest < max(ceiling, 1000):
            possible.append(mark)
    if len(possible) == 1:
        return possible[0]
    # Where points group thousands, the comma is the decimal mark and cannot separate the fields.
    if "point" in possible and table.delimiter == "," and not any("," in text for text in doubtful):
        return "point"
    example = (
        max(doubtful, key=lambda text: abs(readings[text]["point"])) if proofs else doubtful[0]
    )
    small, large = sorted(readings[example].values(), key=abs)
    cause = (
        f"{shown(example)} is ambiguous: "
        f"its mark may be decimal ({small}) or separate thousands ({large})"
    )
    raise FileError(table.where(first_cell[example].line), cause, _FLAG)
