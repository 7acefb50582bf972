"""The sheets of an XLSX workbook as rows of text."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime, time, timedelta
from typing import Any

from consumers.files.problems import CELLS, UNPACKED_BYTES, FileError
from consumers.files.tables.rows import Exact, Table
from consumers.files.text import folded

_BLOCK_BYTES = 4_000_000
_EMPTY_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_sheets(content: bytes, name: str, wanted: str | None) -> list[Table]:
    try:
        with warnings.catch_warnings():
            # About styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            return list(_tables(content, name, wanted))
    except (FileError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook makes openpyxl raise almost anything.
        raise FileError(
            name, f"this is not a readable XLSX workbook ({str(error)[:200]})"
        ) from None


def _tables(content: bytes, name: str, wanted: str | None) -> Iterator[Table]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
            raise FileError(
                name, f"the workbook unpacks to over {UNPACKED_BYTES:,} bytes; split it"
            )
        may_lack_results = _has_empty_results(archive)
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    with closing(book):
        formula_book = None
        if may_lack_results:
            formula_book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        cells_left = CELLS
        for sheet in _chosen(book.worksheets, name, wanted):
            table = Table(name, [], sheet=sheet.title)
            formula_rows = _rows(formula_book[sheet.title]) if formula_book else None
            for line, cells in enumerate(_rows(sheet), 1):
                cells_left -= len(cells) + 1
                if cells_left < 0:
                    cause = f"the workbook has over {CELLS:,} cells; split it"
                    raise FileError(table.where(line), cause)
                formulas = next(formula_rows) if formula_rows else ()
                table.add(line, _texts(cells, formulas))
            yield table


def _texts(cells: Sequence[Any], formulas: Sequence[Any]) -> list[str]:
    """`formulas` is the same row as it was typed. One never calculated must not pass as a blank."""
    texts = [_text(cell.value) for cell in cells]
    for column, typed in enumerate(formulas):
        if typed.data_type == "f":
            saved = cells[column]
            if saved.value is None and saved.data_type == "n":
                texts[column] = "=formula with no saved result"
    return texts


def _has_empty_results(archive: zipfile.ZipFile) -> bool:
    for member in archive.namelist():
        if "worksheets/" in member:
            with archive.open(member) as stream:
                window = b""
                while block := stream.read(_BLOCK_BYTES):
                    # With the end of the block before, as a match may lie across the two.
                    window = window[-200:] + block
                    if _EMPTY_RESULT.search(window):
                        return True
    return False


def _chosen(sheets: list[Any], name: str, wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    alike = [sheet for sheet in sheets if folded(sheet.title) == folded(wanted)]
    if not alike:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise FileError(name, f"there is no sheet {wanted!r}, only {titles}", "--sheet NAME")
    return [sheet for sheet in alike if sheet.title == wanted] or alike


def _rows(sheet: Any) -> Iterator[Any]:
    # Some programs write a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() | float():
            return Exact(repr(value).removesuffix(".0"))
        case datetime():
            # Times are fractions of a day, and those made by adding are a few milliseconds off.
            return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case time():
            since_midnight = timedelta(
                hours=value.hour,
                minutes=value.minute,
                seconds=value.second,
                microseconds=value.microsecond,
            )
            return _text(since_midnight)
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return unicodedata.normalize("NFC", str(value)).strip()
