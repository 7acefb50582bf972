"""Files that list events, where tables and documents hold values."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

from consumers.files import etmear
from consumers.files.json_lines import read_json_document, read_json_lines
from consumers.files.sniffing import HEAD_BYTES, is_json_lines
from ledger.events.inputs import Message


@dataclass
class ListedEvents:
    name: str
    format: str
    events: list[Message]

    def messages(self) -> Iterator[Message]:
        return iter(self.events)


def listed_events(content: bytes, name: str) -> ListedEvents | None:
    """None unless it is JSON or an ETMEAR file."""
    head = content[:HEAD_BYTES]
    if is_json_lines(head, name):
        if (events := read_json_document(content, name)) is not None:
            return ListedEvents(name, "JSON", events)
        return ListedEvents(name, "JSON Lines", list(read_json_lines(io.BytesIO(content), name)))
    if etmear.is_etmear(head):
        lines = etmear.read_lines(content, name)
        return ListedEvents(name, "ETMEAR", list(etmear.as_messages(lines, name)))
    return None
