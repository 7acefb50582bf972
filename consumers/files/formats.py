"""Tells a file's format by its content, and hands it to that format's reader."""

import re

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from consumers.files.tables.facts import read_facts
from consumers.files.tables.layout import header_place
from consumers.files.tables.reading import OLD_EXCEL, only_table, read_tables
from consumers.files.tables.workbooks import ZIP
from consumers.files.text import marked_encoding

HEAD_BYTES = 8192
_JSON_NAMES = (".jsonl", ".ndjson", ".json", "stdin")


def _opening(head: bytes) -> str:
    return head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def _is_xml(head: bytes) -> bool:
    return bool(re.match(r"(?:```\w*\s+)?<[?!\w]", _opening(head)))


def is_json_lines(head: bytes, name: str) -> bool:
    """The name counts only where the content is no format's: such lines are rejected one by one."""
    if head.startswith((ZIP, OLD_EXCEL)) or _is_xml(head):
        return False
    text = _opening(head)
    if re.search(r'(?:^|[\r\n])[ \t\[]*\{\s*"', text) or text.startswith("{"):
        return True
    return name.lower().endswith(_JSON_NAMES) and not re.search(
        r"[,;\t|].*[\r\n].*[,;\t|]", text, re.DOTALL
    )


def read_file(content: bytes, name: str, hints: Hints) -> Imported:
    """A CSV, XLSX or ENTSO-E XML file."""
    if _is_xml(content[:HEAD_BYTES]):
        from consumers.files.entsoe.documents import read_document

        return read_document(content, name, hints)
    tables = read_tables(content, name, encoding=hints.encoding, sheet=hints.sheet)
    table = only_table([own for own in tables if header_place(own) is not None] or tables[:1])
    imported = read_facts(table, hints)
    imported.notes += [
        f"sheet {own.sheet!r} has no time column, and was left out"
        for own in tables
        if own is not table
    ]
    return imported
