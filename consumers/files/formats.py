"""Hands a file to the reader of its format."""

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from consumers.files.sniffing import HEAD_BYTES, is_xml
from consumers.files.tables.facts import read_facts
from consumers.files.tables.layout import header_place
from consumers.files.tables.reading import only_table, read_tables


def read_file(content: bytes, name: str, hints: Hints) -> Imported:
    """A CSV, XLSX or ENTSO-E XML file."""
    if is_xml(content[:HEAD_BYTES]):
        from consumers.files.entsoe.documents import read_document

        return read_document(content, name, hints)
    tables = read_tables(content, name, encoding=hints.encoding, sheet=hints.sheet)
    with_header = [table for table in tables if header_place(table) is not None]
    chosen = only_table(with_header or tables[:1])
    imported = read_facts(chosen, hints)
    for table in tables:
        if table is not chosen:
            imported.notes.append(f"sheet {table.sheet!r} has no time column, and was left out")
    return imported
