"""The whole log as one file, which an auditor checks with no server.

Gzipped JSON Lines: a manifest, then each row as an object of its columns, the hash in hexadecimal.
"""

import gzip
import sqlite3
import zlib
from base64 import b64decode, b64encode
from codecs import BOM_UTF8
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from ledger.audit.findings import FaultError
from ledger.errors import LedgerError
from ledger.log.queries import Head
from ledger.log.rows import FORMAT_VERSION, GENESIS, Row
from ledger.periods import Span, day_number, numbered_day
from ledger.rules.core.context import Stored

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


class SpooledArchive:
    """Keeps the rows that pass in a temporary file, so that a replay needs little memory."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        columns = "position INTEGER PRIMARY KEY, type, identity, first_day, last_day, period, body"
        database.execute(f"CREATE TABLE log ({columns})")
        database.execute("CREATE INDEX facts ON log (type, last_day, first_day)")
        database.execute("CREATE INDEX details ON log (period) WHERE period IS NOT NULL")

    def spooling(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            if row.identity or row.period:
                filing = (row.first_day, row.last_day, row.period)
                values = (row.position, row.type, row.identity, *filing, row.body)
                # A position stands twice only in a damaged export, which the audit then names.
                insert = "INSERT OR IGNORE INTO log VALUES (?, ?, ?, ?, ?, ?, ?)"
                self._database.execute(insert, values)
            yield row

    def facts(self, types: Collection[str], span: Span, upto: int) -> Iterable[Stored]:
        days = day_number(span.first_day), day_number(span.last_day)
        return self._select(types, upto, "last_day >= ? AND first_day <= ?", *days)

    def details(self, types: Collection[str], period: str, upto: int) -> Iterable[Stored]:
        return self._select(types, upto, "period = ? ORDER BY position", period)

    def fact_days(self, upto: int) -> Span | None:
        query = "SELECT min(first_day), max(last_day) FROM log WHERE position <= ?"
        first, last = self._database.execute(query, [upto]).fetchone()
        return Span(numbered_day(first), numbered_day(last)) if first else None

    def input_named(self, identity: str, upto: int) -> Stored | None:
        # Only a log with reversals pays for this index.
        self._database.execute("CREATE INDEX IF NOT EXISTS inputs ON log (identity)")
        query = "SELECT position, body FROM log WHERE identity = ? AND position <= ?"
        stored: Stored | None = self._database.execute(query, [identity, upto]).fetchone()
        return stored

    def inputs_at(self, positions: Collection[int]) -> Iterable[Stored]:
        query = "SELECT position, body FROM log WHERE position = ?"
        for position in positions:
            yield from self._database.execute(query, [position])

    def _select(
        self, types: Collection[str], upto: int, condition: str, *values: object
    ) -> Iterable[Stored]:
        marks = ", ".join("?" * len(types))
        query = (
            f"SELECT position, body FROM log WHERE type IN ({marks}) AND position <= ? AND "
            f"{condition}"
        )
        return self._database.execute(query, [*types, upto, *values])


@contextmanager
def spooled_archive() -> Iterator[SpooledArchive]:
    with closing(sqlite3.connect("")) as database:
        yield SpooledArchive(database)
