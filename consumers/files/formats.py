"""Hands a file to the reader of its format."""

from collections.abc import Callable
from functools import partial

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from consumers.files.sniffing import HEAD_BYTES, is_xml
from consumers.files.tables.facts import read_facts
from consumers.files.tables.layout import Layout
from consumers.files.tables.reading import only_table, read_tables
from consumers.files.tables.structure import find_layout, header_place, unnamed_header_place
from consumers.files.zero_prices import heed_zero_prices


def read_file(content: bytes, name: str, hints: Hints) -> Imported:
    """A CSV file, a workbook or an ENTSO-E XML document."""
    return start_reading(content, name, hints)()


def start_reading(content: bytes, name: str, hints: Hints) -> Callable[[], Imported]:
    """Does the part of reading that needs the content, and returns the rest.

    The caller can then let go of a large file before its values are worked out.
    """
    if is_xml(content[:HEAD_BYTES]):
        from consumers.files.entsoe.documents import read_document

        return partial(_finished, read_document(content, name, hints), hints)
    layout = _layout(content, name, hints)
    return lambda: _finished(read_facts(layout, hints), hints)


def _finished(imported: Imported, hints: Hints) -> Imported:
    imported.finish()
    heed_zero_prices(imported, hints)
    return imported


def _layout(content: bytes, name: str, hints: Hints) -> Layout:
    tables = read_tables(content, name, encoding=hints.encoding, sheet=hints.sheet)
    with_header = [table for table in tables if header_place(table, hints) is not None]
    with_times = [table for table in tables if unnamed_header_place(table) is not None]
    chosen = only_table(with_header or with_times or tables[:1])
    layout = find_layout(chosen, hints)
    for table in tables:
        if table is not chosen:
            layout.other_sheets += [" ".join(row.cells) for row in table.top]
            layout.note(f"sheet {table.sheet!r} has no time column, and was left out")
    return layout
