"""Keeps the projections up with the log. Rows and checkpoint commit together."""

from hashlib import sha256

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from ledger.log import queries
from ledger.log.database import Driver, Lock, driver_of, locked
from ledger.log.following import Follower
from ledger.log.rows import Row
from projections import balances, deficits, participants, postings, rejections, runs, statements
from projections.base import Entry, metadata

PROJECTIONS = [
    postings.PROJECTION,
    balances.PROJECTION,
    runs.PROJECTION,
    statements.PROJECTION,
    rejections.PROJECTION,
    participants.PROJECTION,
    deficits.PROJECTION,
]

# A release with other tables has another name, finds no checkpoint under it, and builds them anew.
_LAYOUT = sorted(
    f"{table.name}.{column.name}" for table in metadata.tables.values() for column in table.c
)
READER = f"projections/{sha256(' '.join(_LAYOUT).encode()).hexdigest()[:12]}"


async def is_current(driver: Driver) -> bool:
    return await queries.checkpoint(driver, READER) is not None


async def create_tables(connection: AsyncConnection) -> None:
    await connection.run_sync(metadata.drop_all)
    await connection.run_sync(metadata.create_all)
    await connection.execute(text("DELETE FROM checkpoint WHERE reader LIKE 'projections/%'"))
    await queries.set_checkpoint(await driver_of(connection), READER, 0)


async def catch_up(engine: AsyncEngine) -> int:
    """Return the position reached: the head of the log when this was called."""
    position, head = await _FOLLOWER.position_and_head(engine)
    if position < head:
        await _FOLLOWER.catch_up(engine, head)
    return head


async def rebuild(engine: AsyncEngine) -> int:
    """One transaction, so that no reader sees half a rebuild."""
    async with locked(engine, Lock.PROJECT) as connection:
        driver = await driver_of(connection)
        await driver.execute("TRUNCATE " + ", ".join(metadata.tables))
        await queries.set_checkpoint(driver, READER, 0)
        head = (await queries.head(driver)).position
        while await _FOLLOWER.advance(driver, head):
            pass
    return head


async def _project(driver: Driver, rows: list[Row]) -> None:
    entries = [_entry(row) for row in rows]
    for projection in PROJECTIONS:
        if wanted := [entry for entry in entries if entry.type in projection.types]:
            await projection.apply(driver, wanted)


_FOLLOWER = Follower(READER, Lock.PROJECT, _project)


def _entry(row: Row) -> Entry:
    event = row.event
    return Entry(row.position, row.recorded_us, row.type, event, event["data"])
