"""Events as JSON Lines. A bad line is handed on as it is, to be rejected on its own."""

import codecs
import io
from collections.abc import Callable, Iterator
from typing import BinaryIO

from consumers.files.sniffing import json_lines_codec
from ledger.events import limits
from ledger.events.inputs import Message


def read_json_lines(stream: BinaryIO, name: str) -> Iterator[Message]:
    read_line = _line_reader(stream)
    number = 0
    while line := read_line(limits.KEPT_REJECTED_BYTES):
        number += 1
        size = len(line)
        piece = line
        # The rest of an endless line is counted, never held.
        while len(piece) >= limits.KEPT_REJECTED_BYTES and not piece.endswith(b"\n"):
            piece = read_line(limits.KEPT_REJECTED_BYTES)
            size += len(piece)
        if size > len(line):
            yield Message(line, f"{name}:{number}", size=size)
            continue
        # Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
        trimmed = line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\x1a")
        if trimmed:
            yield Message(trimmed, f"{name}:{number}")


def _line_reader(stream: BinaryIO) -> Callable[[int], bytes]:
    """A function that gives the next line in UTF-8, up to a number of characters."""
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    codec = json_lines_codec(buffered.peek(2))
    # As text, so that any system's line ends work.
    text = io.TextIOWrapper(buffered, encoding=codec.encoding, errors=codec.errors)
    return lambda limit: text.readline(limit).encode("utf-8", codec.errors)
