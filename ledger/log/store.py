"""Where the writer's rows go. The service uses a subclass that also mirrors them to Kafka."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.log import bookmarks, queries
from ledger.log.bookmarks import Move
from ledger.log.database import Driver, Lock, driver_of, locked, reading
from ledger.log.queries import Head
from ledger.log.rows import Row


class Store:
    is_rolling_forward = False
    rows_restored = 0

    def __init__(self, engine: AsyncEngine) -> None:
        self.engine = engine

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Driver]:
        """A transaction in which nobody else appends."""
        async with locked(self.engine, Lock.APPEND) as connection:
            yield await driver_of(connection)

    async def add(
        self, driver: Driver, after: Head, rows: Sequence[Row], move: Move | None
    ) -> None:
        """Within a turn."""
        if move:
            await bookmarks.apply(driver, move)
        await copy_rows(driver, rows)

    async def safe_position(self) -> int:
        """The position up to which results may go out."""
        async with reading(self.engine) as driver:
            return (await queries.head(driver)).position

    async def aclose(self) -> None:
        pass


async def copy_rows(driver: Driver, rows: Sequence[Row]) -> None:
    if rows:
        await driver.copy_records_to_table("log", records=rows, columns=Row._fields)
