"""Hands a file to the reader of its format."""

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from consumers.files.sniffing import HEAD_BYTES, is_xml
from consumers.files.tables.facts import read_facts
from consumers.files.tables.reading import only_table, read_tables
from consumers.files.tables.structure import header_place, unnamed_header_place
from consumers.files.zero_prices import heed_zero_prices


def read_file(content: bytes, name: str, hints: Hints) -> Imported:
    """A CSV file, a workbook or an ENTSO-E XML document."""
    if is_xml(content[:HEAD_BYTES]):
        from consumers.files.entsoe.documents import read_document

        imported = read_document(content, name, hints)
    else:
        imported = _read_table(content, name, hints)
    imported.settle()
    heed_zero_prices(imported, hints)
    return imported


def _read_table(content: bytes, name: str, hints: Hints) -> Imported:
    tables = read_tables(content, name, encoding=hints.encoding, sheet=hints.sheet)
    with_header = [table for table in tables if header_place(table, hints) is not None]
    with_times = [table for table in tables if unnamed_header_place(table) is not None]
    chosen = only_table(with_header or with_times or tables[:1])
    others = [table for table in tables if table is not chosen]
    imported = read_facts(chosen, hints)
    for table in others:
        imported.notes.append(f"sheet {table.sheet!r} has no time column, and was left out")
    return imported
