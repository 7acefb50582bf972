"""A long log is replayed in segments, which several processes can take at once.

A segment starts from the stored results before it. The earlier segments recompute those, and a
fault counts only if no earlier segment has one, so the verdict is that of a replay in one piece.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ledger.audit.findings import Finding
from ledger.audit.replay import replay
from ledger.log.deciding import fold
from ledger.log.rows import GENESIS, Kind, Row
from ledger.rules.core.context import Archive
from ledger.rules.core.state import State

# Less than a national week, so that the processes end at about the same time.
SEGMENT_ROWS = 25_000


class Log(Archive, Protocol):
    def rows(self, upto: int, kinds: Sequence[Kind] = (), after: int = 0) -> Iterator[Row]:
        """In order. With `after` at 0, also a row that was forged ahead of the first."""


class Segment(NamedTuple):
    """It never parts a decision from its results."""

    after: int
    upto: int


class Replayer:
    """Takes segments of one log in rising order, and need not be given all of them."""

    def __init__(self) -> None:
        self._state = State()
        self._reached = 0

    def replay(self, log: Log, segment: Segment) -> Finding:
        previous = GENESIS
        if segment.after:
            for row in log.rows(segment.after, [Kind.RESULT], after=self._reached):
                fold(self._state, row)
            *_, last_row = log.rows(segment.after, after=segment.after - 1)
            previous = last_row.hash
        self._reached = segment.upto
        return replay(log.rows(segment.upto, after=segment.after), log, self._state, previous)


def together(findings: Iterable[Finding]) -> Finding:
    """Of a log's segments, in order, up to the first fault."""
    whole = Finding(head_hash=GENESIS.hex())
    for finding in findings:
        whole.events += finding.events
        whole.decisions += finding.decisions
        whole.postings += finding.postings
        whole.head_hash, whole.fault = finding.head_hash, finding.fault
        if whole.fault:
            break
    return whole
