"""From bytes to text, and from text to the form in which words are compared."""

import codecs
import re
import unicodedata
from functools import lru_cache
from typing import BinaryIO, NamedTuple

from consumers.files.problems import FILE_BYTES, FileError

# UTF-32 first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_GREEK, _SMALL, _ACCENTED = "Ά-ώ", "ά-ώ", "άέήίόύώ"
# Other code pages decode as Windows-1253 too, but to words that Greek does not have.
_NOT_GREEK = re.compile(
    rf"[{_GREEK}][a-z]|[a-z][{_GREEK}]|[A-Z][{_SMALL}]|ς[{_GREEK}]|[{_SMALL}]{{2}}[Ά-Ϋ]|[Α-Ω][Ά-Ώ]"
    rf"|[{_ACCENTED}][{_SMALL}]*[{_ACCENTED}]|(?<![αεουάέόΑΕΟΥ])[ϊϋΐΰ]"
    rf"|[^\x00-\x7f{_GREEK}€\xa0«»‘’“”–—…°·]"
)


class Decoded(NamedTuple):
    text: str
    encoding: str


def read_bounded(stream: BinaryIO, name: str) -> bytes:
    content = stream.read(FILE_BYTES + 1)
    if len(content) > FILE_BYTES:
        raise FileError(name, f"the file has over {FILE_BYTES:,} bytes; split it")
    return content


def marked_encoding(content: bytes) -> str | None:
    """What the first bytes prove: a byte-order mark, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > max(1, len(content[:400]) // 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """By the file's own mark, else by `encoding`, else as UTF-8, else as Windows-1253 if that gives Greek."""
    chosen = marked_encoding(content) or encoding or ("utf-8" if _is_mostly_utf8(content) else None)
    used = chosen or "windows-1253"
    try:
        text = content.decode(used)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(used, "replace").count("\n") + 1
        cause = f"byte 0x{content[error.start]:02X} is not in the encoding {chosen or 'UTF-8 or Windows-1253'}"
        raise FileError(f"{name}:{line}", cause, "--encoding") from None
    except (LookupError, UnicodeError):
        raise FileError(name, f"{used[:40]!r} is not a known encoding", "--encoding") from None
    if not chosen and (odd := _NOT_GREEK.search(text)):
        line, word = (
            text.count("\n", 0, odd.start()) + 1,
            text[max(0, odd.start() - 3) : odd.end() + 3][:40],
        )
        cause = f"the encoding is not UTF-8, and Windows-1253 gives {word!r}, which does not look like Greek"
        raise FileError(f"{name}:{line}", cause, "--encoding, for example --encoding windows-1253")
    # Files joined end to end have marks in the middle, and DOS ends a file with Ctrl-Z.
    return Decoded(unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a")), used)


def _is_mostly_utf8(content: bytes) -> bool:
    """A damaged UTF-8 file must not pass as a code page."""
    readable = content.decode("utf-8", "ignore")
    damaged = len(content) - len(readable.encode())
    return damaged <= len(readable) - len(readable.encode("ascii", "ignore"))


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Without case, accents or punctuation."""
    letters = (own for own in unicodedata.normalize("NFKD", text) if not unicodedata.combining(own))
    return " ".join(re.findall(r"[^\W_]+|€", "".join(letters).casefold()))
