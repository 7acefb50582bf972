"""A checkpointed reader of the log's results, for the outbox and the projections."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.log import queries
from ledger.log.database import Driver, Lock, driver_of, locked, reading
from ledger.log.rows import OUTGOING_KINDS, Row


@dataclass(frozen=True)
class Follower:
    """The lock elects one process at a time.

    The checkpoint commits only after `handle` has returned.
    """

    name: str
    lock: Lock
    handle: Callable[[Driver, list[Row]], Awaitable[None]]
    starts_from: str | None = (
        None  # another reader, whose checkpoint stands in until this one has its own
    )

    async def position(self, driver: Driver) -> int:
        position = await queries.checkpoint(driver, self.name)
        if position is None and self.starts_from:
            position = await queries.checkpoint(driver, self.starts_from)
        return position or 0

    async def position_and_head(self, engine: AsyncEngine) -> tuple[int, int]:
        async with reading(engine) as driver:
            position = await self.position(driver)
            return position, (await queries.head(driver)).position

    async def catch_up(self, engine: AsyncEngine, upto: int) -> None:
        """A transaction for each page."""
        has_more = True
        while has_more:
            async with locked(engine, self.lock) as connection:
                has_more = await self.advance(await driver_of(connection), upto)

    async def advance(self, driver: Driver, upto: int) -> bool:
        """Handle the next page, under the lock. Returns whether there may be more."""
        position = await self.position(driver)
        # After a failover the log may end before `upto`. The rows that come back must not be
        # skipped.
        upto = min(upto, (await queries.head(driver)).position)
        rows = await queries.page(driver, position, upto, kinds=OUTGOING_KINDS)
        if rows:
            await self.handle(driver, rows)
        position = rows[-1].position if rows else max(position, upto)
        await queries.set_checkpoint(driver, self.name, position)
        return position < upto
