"""Connections to the database, and the locks that processes take turns by."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from enum import IntEnum
from typing import TYPE_CHECKING

import asyncpg
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from ledger.errors import UsageError

if TYPE_CHECKING:
    Driver = asyncpg.Connection[asyncpg.Record]
else:
    Driver = asyncpg.Connection

DATABASE_ERRORS = (
    OSError,
    DBAPIError,
    PoolTimeoutError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)


class Lock(IntEnum):
    """Advisory locks, held to the end of a transaction. Whoever dies lets go of them."""

    APPEND = 0x4C45444701
    PROJECT = 0x4C45444702
    PUBLISH = 0x4C45444703
    MIGRATE = 0x4C45444704


def create_engine(url: str) -> AsyncEngine:
    """The URL goes to asyncpg as it is, so libpq's parameters work: sslmode, sslrootcert and the rest."""
    dsn = url.replace("postgresql+asyncpg://", "postgresql://", 1)

    async def connect() -> Driver:
        try:
            driver = await asyncpg.connect(dsn, timeout=10)
        except ValueError as error:
            if isinstance(error, OSError):
                raise
            # Its own message may quote a piece of the password.
            raise UsageError("the database URL is malformed; percent-encode any of /#?@ in its password") from None
        # So that a host that vanishes loses its locks within a minute, not after the system's two hours.
        await driver.execute(
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"
        )
        return driver

    return create_async_engine(
        "postgresql+asyncpg://",
        async_creator=connect,
        # Under a stricter level, the snapshot would be older than the lock that it waited for.
        isolation_level="READ COMMITTED",
        hide_parameters=True,
    )


async def driver_of(connection: AsyncConnection) -> Driver:
    """The asyncpg connection underneath, for COPY and bulk reads."""
    driver: Driver | None = (await connection.get_raw_connection()).driver_connection
    assert driver is not None
    return driver


@asynccontextmanager
async def connected(engine: AsyncEngine) -> AsyncIterator[AsyncConnection]:
    async with engine.connect() as connection:
        driver = await driver_of(connection)
        try:
            yield connection
        except BaseException:
            # SQLAlchemy does not see errors of the driver used directly, and would keep a dead connection.
            if driver.is_closed():
                await connection.invalidate()
            raise


@asynccontextmanager
async def reading(engine: AsyncEngine) -> AsyncIterator[Driver]:
    async with connected(engine) as connection:
        yield await driver_of(connection)


@asynccontextmanager
async def locked(engine: AsyncEngine, lock: Lock) -> AsyncIterator[AsyncConnection]:
    """A transaction that holds the lock. It is durable on commit, whatever the server's default."""
    async with connected(engine) as connection:
        await connection.execute(_TAKE_LOCK, {"key": int(lock)})
        yield connection
        await connection.commit()


_TAKE_LOCK = text(
    "SELECT pg_advisory_xact_lock(:key), CASE current_setting('synchronous_commit') "
    "WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"
)
