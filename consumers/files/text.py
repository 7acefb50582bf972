"""From bytes to text, and from text to the form in which words are compared."""

import re
import unicodedata
from functools import lru_cache
from typing import BinaryIO, NamedTuple

from consumers.files.problems import FILE_BYTES, FileError
from consumers.files.sniffing import GREEK_CODE_PAGE, known_encoding

_GREEK = "Ά-ώ"
_SMALL = "ά-ώ"
_ACCENTED = "άέήίόύώ"
# Other code pages decode as Windows-1253 too, but to words that Greek does not have.
_NOT_GREEK = re.compile(
    rf"[{_GREEK}][a-z]|[a-z][{_GREEK}]|[A-Z][{_SMALL}]"
    rf"|ς[{_GREEK}]|[{_SMALL}]{{2}}[Ά-Ϋ]|[Α-Ω][Ά-Ώ]"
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


def decode_text(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A file whose encoding is not known is read as Windows-1253, if that gives Greek."""
    known = known_encoding(content, encoding)
    used = known or GREEK_CODE_PAGE
    try:
        text = content.decode(used)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(used, "replace").count("\n") + 1
        tried = known or "UTF-8 or Windows-1253"
        cause = f"byte 0x{content[error.start]:02X} is not in the encoding {tried}"
        raise FileError(f"{name}:{line}", cause, "--encoding") from None
    except (LookupError, UnicodeError):
        raise FileError(name, f"{used[:40]!r} is not a known encoding", "--encoding") from None
    if not known:
        _check_greek(text, name)
    # Files joined end to end have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return Decoded(unicodedata.normalize("NFC", text), used)


def _check_greek(text: str, name: str) -> None:
    oddity = _NOT_GREEK.search(text)
    if not oddity:
        return
    line = text.count("\n", 0, oddity.start()) + 1
    excerpt = text[max(0, oddity.start() - 3) : oddity.end() + 3]
    cause = (
        f"the encoding is not UTF-8, and Windows-1253 gives {excerpt[:40]!r}, "
        "which does not look like Greek"
    )
    raise FileError(f"{name}:{line}", cause, "--encoding, for example --encoding windows-1253")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Without case, accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|€", unaccented.casefold()))
