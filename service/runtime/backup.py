"""Exporting the log as a bundle, and restoring one into an empty database."""

from itertools import islice
from pathlib import Path

from sqlalchemy.ext.asyncio import AsyncEngine

from consumers import sent
from ledger.audit.bundle import Bundle, write_bundle
from ledger.audit.verify import verify
from ledger.errors import LedgerError
from ledger.log import queries
from ledger.log.archive import with_archive
from ledger.log.database import Lock, driver_of, locked, reading
from ledger.log.store import copy_rows
from projections import runner
from service.runtime.auditing import Tracker, untracked


async def export(engine: AsyncEngine, path: Path, track: Tracker = untracked) -> queries.Head:
    async with reading(engine) as driver:
        published = await sent.surely_sent_position(driver)
        head = await queries.head(driver)
        upto = head.position
        await with_archive(
            driver,
            lambda archive: write_bundle(path, head, track(archive.rows(upto), upto), published),
        )
    return head


async def restore(engine: AsyncEngine, bundle: Bundle, track: Tracker = untracked) -> None:
    """All of it or nothing. The outbox goes on from where it was at the export."""
    if fault := verify(track(bundle.rows(), bundle.events)).fault:
        raise LedgerError(f"nothing was restored, as the bundle has a fault at {fault}")
    async with locked(engine, Lock.APPEND) as connection:
        driver = await driver_of(connection)
        position = (await queries.head(driver)).position
        if position:
            raise LedgerError(
                f"restore needs an empty database, and this one has {position:,} events"
            )
        rows = iter(track(bundle.rows(), bundle.events))
        while page := list(islice(rows, queries.PAGE_ROWS)):
            await copy_rows(driver, page)
        await queries.set_checkpoint(driver, sent.BASELINE, bundle.published)
    await runner.rebuild(engine)
