"""Events as JSON Lines. A bad line is handed on as it is, to be rejected on its own."""

import codecs
import io
from collections.abc import Callable, Iterator
from typing import BinaryIO

from ledger.events import limits
from ledger.events.inputs import Message


def read_json_lines(stream: BinaryIO, name: str) -> Iterator[Message]:
    read_line = _line_reader(stream)
    number = 0
    while line := read_line(limits.KEPT_REJECTED_BYTES):
        number += 1
        size, rest = len(line), line
        # The rest of an endless line is counted, never held.
        while len(rest) >= limits.KEPT_REJECTED_BYTES and not rest.endswith(b"\n"):
            rest = read_line(limits.KEPT_REJECTED_BYTES)
            size += len(rest)
        if size > len(line):
            yield Message(line, f"{name}:{number}", size=size)
        # Files joined end to end have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
        elif text := line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\x1a"):
            yield Message(text, f"{name}:{number}")


def _line_reader(stream: BinaryIO) -> Callable[[int], bytes]:
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    start = buffered.peek(4)[:4]
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding, errors = "utf-16", "surrogatepass"
    elif start[:2] in (b"{\0", b"\0{"):
        encoding, errors = "utf-16-le" if start[0] else "utf-16-be", "surrogatepass"
    else:
        encoding, errors = "utf-8", "surrogateescape"
    # As text, so that any system's line ends work; the error handlers carry bad bytes through unchanged.
    text = io.TextIOWrapper(buffered, encoding=encoding, errors=errors)
    return lambda limit: text.readline(limit).encode("utf-8", errors)
