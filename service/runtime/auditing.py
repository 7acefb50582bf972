"""Verifying a database."""

from collections.abc import Callable, Iterable, Sequence

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.audit.findings import FaultError, Finding
from ledger.audit.verify import Anchor, verify
from ledger.log import queries
from ledger.log.archive import with_archive
from ledger.log.database import reading
from ledger.log.rows import Row

# Wraps the rows, given their number, for example in a progress bar.
Tracker = Callable[[Iterable[Row], int], Iterable[Row]]


def untracked(rows: Iterable[Row], total: int) -> Iterable[Row]:
    return rows


async def verify_database(
    engine: AsyncEngine, anchors: Sequence[Anchor] = (), track: Tracker = untracked
) -> Finding:
    async with reading(engine) as driver:
        furthest_read = await driver.fetchval("SELECT coalesce(max(position), 0) FROM checkpoint")
        head = (await queries.head(driver)).position
        finding = await with_archive(
            driver, lambda archive: verify(track(archive.rows(head), head), anchors)
        )
    if finding.fault is None and furthest_read > head:
        finding.fault = FaultError(
            head + 1, f"the log was cut short: it had been read up to {furthest_read}"
        )
    return finding
