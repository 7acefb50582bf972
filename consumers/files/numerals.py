"""Numbers as people write them. The decimal mark is decided for all cells together, never for one alone."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Context, Decimal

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


def parse_numbers(
    table: Table,
    cells: Sequence[Cell],
    decimal: DecimalMark | None = None,
    ceiling: int | None = None,
) -> list[Decimal | None]:
    """None for a blank. `ceiling` is a size that no real value reaches, which can tell 60.125 from 60125.

    A unit beside a number is dropped: check it first with UNIT_IN_CELL, where it matters.
    """
    readings: dict[str, dict[DecimalMark, Decimal]] = {}
    first: dict[str, Cell] = {}
    for cell in cells:
        if (
            type(cell.text) is not Exact
            and cell.text not in first
            and cell.text.lower() not in BLANKS
        ):
            first[cell.text], readings[cell.text] = cell, _readings(cell.text)
            if not readings[cell.text]:
                raise FileError(table.where(cell.line), f"{shown(cell.text)} is not a number")
    mark = decimal or _decimal_mark(table, readings, first, ceiling)
    numbers = {}
    for text, own in readings.items():
        if mark not in own:
            raise FileError(
                table.where(first[text].line),
                f"{shown(text)} is no number with a decimal {mark}",
                _FLAG,
            )
        numbers[text] = _within_limits(table, first[text], own[mark])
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


def _readings(text: str) -> dict[DecimalMark, Decimal]:
    """The value under each decimal mark that gives it one."""
    if not (text.isascii() and text[-1:].isdigit() and text[0] not in "eE"):
        text = UNIT_IN_CELL.sub(
            "", unicodedata.normalize("NFKC", text[:200]).replace("−", "-").replace("–", "-")
        )
        if negative := re.fullmatch(r"\(([^-+]+)\)|([^-+]+)-", text):
            text = "-" + UNIT_IN_CELL.sub("", (negative[1] or negative[2]).strip())
    return {
        mark: Decimal(text.translate(_TO_PLAIN[mark]))
        for mark, grammar in _GRAMMARS.items()
        if grammar.fullmatch(text)
    }


def _decimal_mark(
    table: Table,
    readings: dict[str, dict[DecimalMark, Decimal]],
    first: dict[str, Cell],
    ceiling: int | None,
) -> DecimalMark:
    proofs: dict[DecimalMark, Cell] = {}
    for text, own in readings.items():
        if len(own) == 1:
            proofs.setdefault(next(iter(own)), first[text])
    if len(proofs) > 1:
        point, comma = proofs["point"], proofs["comma"]
        cause = f"{shown(comma.text)} has a decimal comma, and {shown(point.text)} in line {point.line} a decimal point"
        raise FileError(table.where(comma.line), cause + "; use one of them throughout")
    doubtful = [text for text, own in readings.items() if len(set(own.values())) > 1]
    if not doubtful:
        return next(iter(proofs), "point")
    possible = [
        mark
        for mark in proofs or _GRAMMARS
        if ceiling is None
        or all(abs(readings[text][mark]) < max(ceiling, 1000) for text in doubtful)
    ]
    if len(possible) == 1:
        return possible[0]
    # Where points group thousands, the comma is the decimal mark and so does not separate the fields.
    if "point" in possible and table.delimiter == "," and not any("," in text for text in doubtful):
        return "point"
    cell = first[
        max(doubtful, key=lambda text: abs(readings[text]["point"])) if proofs else doubtful[0]
    ]
    small, large = sorted(readings[cell.text].values(), key=abs)
    cause = f"{shown(cell.text)} is ambiguous: its mark may be decimal ({small}) or separate thousands ({large})"
    raise FileError(table.where(cell.line), cause, _FLAG)
