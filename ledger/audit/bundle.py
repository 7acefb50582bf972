"""The whole log as one file, which an auditor checks with no server.

Gzipped JSON Lines: a manifest, then each row as an object of its columns, the hash in hexadecimal.
"""

import gzip
import zlib
from base64 import b64decode, b64encode
from codecs import BOM_UTF8
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from ledger.audit.findings import FaultError
from ledger.errors import LedgerError
from ledger.log.queries import Head
from ledger.log.rows import FORMAT_VERSION, GENESIS, Row

FORMAT = "settlement-ledger/log"


def calendars() -> dict[str, str]:
    """The versions of the packages that say where a day begins and when a deadline falls."""
    return {package: version(package) for package in ("tzdata", "holidays")}


def write_bundle(path: Path, head: Head, rows: Iterable[Row], published: int) -> None:
    """`published` is the position up to which results had gone out."""
    manifest = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "events": head.position,
        "head_hash": head.hash.hex(),
        "published": published,
        "calendars": calendars(),
    }
    # Renamed at the end, so that an interrupted export leaves no half bundle under the name.
    partial = path.with_name(f"{path.name}.partial")
    try:
        with gzip.open(partial, "wb", compresslevel=4) as file:
            file.write(msgspec.json.encode(manifest) + b"\n")
            for row in rows:
                file.write(msgspec.json.encode(_columns(row)) + b"\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _columns(row: Row) -> dict[str, Any]:
    columns = {**row._asdict(), "hash": row.hash.hex()}
    try:
        return {**columns, "body": row.body.decode()}
    except UnicodeDecodeError:
        # Only a damaged log has such a body, and that is one worth exporting.
        return {**columns, "body": None, "body_base64": b64encode(row.body).decode()}


def _row(columns: dict[str, Any]) -> Row:
    text = columns["body"]
    columns["body"] = b64decode(columns["body_base64"]) if text is None else text.encode()
    columns["hash"] = bytes.fromhex(columns["hash"])
    return msgspec.convert([columns[name] for name in Row._fields], Row)


class Bundle:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._zipped = file.read(2) == b"\x1f\x8b"
        try:
            with closing(self._lines()) as lines:
                manifest = msgspec.json.decode(next(lines, b""))
            known = manifest["format"] == FORMAT
            format_version = manifest["version"]
            self.events = int(manifest["events"])
            self._head_hash = bytes.fromhex(manifest["head_hash"])
            # An export may be older than these two.
            self.published = min(self.events, int(manifest.get("published", self.events)))
            self.calendars: dict[str, str] = dict(manifest.get("calendars", {}))
        except _DAMAGE:
            known = False
        if not known:
            raise LedgerError(f"{path.name} is not a bundle from `ledger export`")
        if format_version != FORMAT_VERSION:
            raise LedgerError(
                f"{path.name} has format version {format_version}; this release reads "
                f"{FORMAT_VERSION}"
            )

    def _lines(self) -> Generator[bytes, None, None]:
        with gzip.open(self._path) if self._zipped else self._path.open("rb") as file:
            yield from (line.removeprefix(BOM_UTF8) for line in file if line.strip())

    def rows(self) -> Iterator[Row]:
        count = 0
        last_hash = GENESIS
        try:
            for line in islice(self._lines(), 1, None):
                row = _row(msgspec.json.decode(line))
                yield row
                count += 1
                last_hash = row.hash
        except _DAMAGE as error:
            raise FaultError(count + 1, f"the bundle is damaged here ({error})") from None
        if (count, last_hash) != (self.events, self._head_hash):
            raise FaultError(
                count + 1, f"the bundle does not end as its manifest says, at {self.events}"
            )


_DAMAGE = (
    AttributeError,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    gzip.BadGzipFile,
    zlib.error,
)
