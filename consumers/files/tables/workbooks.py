"""The sheets of an XLSX workbook as rows of text."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from typing import Any

from consumers.files.problems import CELLS, UNPACKED_BYTES, FileError
from consumers.files.tables.rows import Exact, Table
from consumers.files.text import folded

ZIP = b"PK\x03\x04"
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
        doubtful = _has_empty_results(archive)
    with closing(
        load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    ) as book:
        formulas = (
            load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            if doubtful
            else None
        )
        room = CELLS
        for sheet in _chosen(book.worksheets, name, wanted):
            table = Table(name, [], sheet=sheet.title)
            written = _rows(formulas[sheet.title]) if formulas else None
            for line, cells in enumerate(_rows(sheet), 1):
                if (room := room - len(cells) - 1) < 0:
                    raise FileError(
                        table.where(line), f"the workbook has over {CELLS:,} cells; split it"
                    )
                texts = [_text(cell.value) for cell in cells]
                for column, source in enumerate(next(written) if written else ()):
                    # A formula that was never calculated must not pass as a blank.
                    if (
                        source.data_type == "f"
                        and cells[column].value is None
                        and cells[column].data_type == "n"
                    ):
                        texts[column] = "=formula with no saved result"
                table.add(line, texts)
            yield table


def _has_empty_results(archive: zipfile.ZipFile) -> bool:
    for member in archive.namelist():
        if "worksheets/" in member:
            with archive.open(member) as stream:
                block = b""
                while more := stream.read(_BLOCK_BYTES):
                    if _EMPTY_RESULT.search(block := block[-200:] + more):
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
            return _text(
                timedelta(
                    0, value.second, value.microsecond, minutes=value.minute, hours=value.hour
                )
            )
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return unicodedata.normalize("NFC", str(value)).strip()
