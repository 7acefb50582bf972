"""An export in a temporary SQLite file, so that replaying it takes little memory."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ledger.audit import segments
from ledger.audit.findings import FaultError
from ledger.audit.segments import Segment
from ledger.log.queries import COLUMNS, END
from ledger.log.rows import RESULT_KINDS, Kind, Row
from ledger.periods import Span, day_number, numbered_day
from ledger.rules.core.context import Stored
from ledger.rules.reversal.request import ReversalRequested

_INDEXES = (
    "CREATE INDEX facts ON log (type, first_day, last_day)",
    "CREATE INDEX details ON log (period) WHERE period IS NOT NULL",
    "CREATE INDEX results ON log (position) WHERE kind = 'result'",
)


class Spooled(NamedTuple):
    segments: list[Segment]
    damage: FaultError | None  # the segments end before it


def spool(rows: Iterable[Row], path: Path) -> Spooled:
    ends = [0]
    whole_upto = 0  # the last row that is known to have no more results after it
    has_reversals = False

    def in_order() -> Iterator[Row]:
        nonlocal whole_upto, has_reversals
        position = 0
        for count, row in enumerate(rows, 1):
            if not position < row.position < END:
                raise FaultError(count, "a row is missing or out of place")
            if row.kind not in RESULT_KINDS:
                whole_upto = position
                has_reversals = has_reversals or row.type == ReversalRequested.TYPE
                if position - ends[-1] >= segments.SEGMENT_ROWS:
                    ends.append(position)
            position = row.position
            yield row
        whole_upto = position

    damage = None
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        database.execute(f"CREATE TABLE log ({COLUMNS.replace(',', ' INTEGER PRIMARY KEY,', 1)})")
        for index in _INDEXES:
            database.execute(index)
        try:
            marks = ", ".join("?" * len(Row._fields))
            database.executemany(f"INSERT INTO log VALUES ({marks})", in_order())
        except FaultError as fault:
            damage = fault
        except OverflowError:
            damage = FaultError(
                whole_upto + 1, "the bundle is damaged here (a number is too large)"
            )
        database.execute(
            "CREATE TABLE longest AS SELECT type, max(last_day - first_day) AS days FROM log "
            "GROUP BY type"
        )
        if has_reversals:
            database.execute("CREATE INDEX inputs ON log (identity)")
        database.commit()
    if whole_upto > ends[-1]:
        ends.append(whole_upto)
    return Spooled(list(map(Segment, ends, ends[1:])), damage)


class SpooledLog:
    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path)

    def close(self) -> None:
        self._database.close()

    def rows(self, upto: int, kinds: Sequence[Kind] = (), after: int = 0) -> Iterator[Row]:
        # The kinds are written out, so that the planner can match the partial index.
        of_kind = " OR ".join(f"kind = '{Kind(kind)}'" for kind in kinds) or "1"
        query = (
            f"SELECT {COLUMNS} FROM log WHERE position > ? AND position <= ? AND ({of_kind}) "
            "ORDER BY position"
        )
        return map(Row._make, self._database.execute(query, [after, upto]))

    def facts(self, types: Collection[str], span: Span, upto: int) -> Iterable[Stored]:
        # No fact begins further back than its type's longest, which bounds the search.
        query = """
            SELECT position, body FROM log INDEXED BY facts
            WHERE type = :type AND last_day >= :first AND position <= :upto AND first_day
                BETWEEN :first - (SELECT days FROM longest WHERE type = :type) AND :last
        """
        wanted = {"first": day_number(span.first_day), "last": day_number(span.last_day)}
        for type_ in types:
            yield from self._database.execute(query, {"type": type_, "upto": upto, **wanted})

    def details(self, types: Collection[str], period: str, upto: int) -> Iterable[Stored]:
        marks = ", ".join("?" * len(types))
        query = (
            "SELECT position, body FROM log INDEXED BY details "
            f"WHERE period = ? AND position <= ? AND type IN ({marks}) ORDER BY position"
        )
        return self._database.execute(query, [period, upto, *types])

    def fact_days(self, upto: int) -> Span | None:
        query = "SELECT min(first_day), max(last_day) FROM log INDEXED BY facts WHERE position <= ?"
        first, last = self._database.execute(query, [upto]).fetchone()
        return Span(numbered_day(first), numbered_day(last)) if first else None

    def input_named(self, identity: str, upto: int) -> Stored | None:
        query = "SELECT position, body FROM log WHERE identity = ? AND position <= ?"
        stored: Stored | None = self._database.execute(query, [identity, upto]).fetchone()
        return stored

    def inputs_at(self, positions: Collection[int]) -> Iterable[Stored]:
        query = "SELECT position, body FROM log WHERE position = ?"
        for position in positions:
            yield from self._database.execute(query, [position])
