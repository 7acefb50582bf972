"""Connections to the database, and the locks that processes take turns by."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import asyncpg
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from ledger.errors import LedgerError, UsageError
from ledger.log.urls import parse_url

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


TIMEOUT_S = 30.0
_LOCKS_FROM = 0x4C454400
_STATEMENTS_KEPT = 100


class Lock(IntEnum):
    """Advisory locks, held to the end of a transaction.

    Whoever dies or falls silent lets go of them.
    """

    APPEND = 1
    PROJECT = 2
    PUBLISH = 3
    MIGRATE = 4


class _Connection(Driver):
    async def close(self, *, timeout: float | None = None) -> None:
        """asyncpg would wait for a silent server to say goodbye."""
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await super().close(timeout=timeout)
        self.terminate()


class Address(NamedTuple):
    url: str
    timeout_s: float


_ADDRESSES: WeakKeyDictionary[AsyncEngine, Address] = WeakKeyDictionary()


def address_of(engine: AsyncEngine) -> Address:
    """For another pool or another process to reach the same database."""
    return _ADDRESSES[engine]


def create_engine(url: str, timeout_s: float = TIMEOUT_S, connections: int = 20) -> AsyncEngine:
    """Each statement has `timeout_s`."""
    dsn, connect_timeout_s, server_settings = parse_url(url)

    async def open_connection(statements_kept: int) -> Driver:
        try:
            return await asyncpg.connect(
                dsn,
                timeout=min(connect_timeout_s, timeout_s),
                command_timeout=timeout_s,
                statement_cache_size=statements_kept,
                connection_class=_Connection,
            )
        except ValueError as error:
            if isinstance(error, OSError):
                raise
            # Its own message may quote a piece of the password.
            raise UsageError(
                "the database URL is malformed; percent-encode any of /#?@ in its password"
            ) from None

    async def connect() -> Driver:
        # Prepared statements halve the round trips, but a pooler would mix them up.
        driver = await open_connection(_STATEMENTS_KEPT)
        try:
            if await _is_pooled(driver):
                await driver.close()
                driver = await open_connection(statements_kept=0)
            await driver.execute(
                "".join(f"SET {name} = {value};" for name, value in server_settings.items())
            )
        except BaseException:
            driver.terminate()
            raise
        return driver

    engine = create_async_engine(
        "postgresql+asyncpg://",
        connect_args={
            "async_creator_fn": connect,
            "prepared_statement_cache_size": 0,
            "prepared_statement_name_func": lambda: "",
        },
        # Under a stricter level, the snapshot would be older than the lock that it waited for.
        isolation_level="READ COMMITTED",
        hide_parameters=True,
        pool_size=connections,
        max_overflow=0,
        pool_timeout=timeout_s,
        execution_options={"timeout_s": timeout_s},
    )
    _ADDRESSES[engine] = Address(url, timeout_s)
    return engine


async def _is_pooled(driver: Driver) -> bool:
    """A pooler greets its client with a process id of its own making."""
    status = await driver.execute(f"SELECT WHERE pg_backend_pid() = {driver.get_server_pid()}")
    return status == "SELECT 0"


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
        except BaseException as error:
            # SQLAlchemy does not see errors of the driver used directly. It would keep a dead
            # connection, and wait for a silent one to roll back.
            if driver.is_closed() or not isinstance(error, LedgerError):
                driver.terminate()
                await connection.invalidate()
            raise


@asynccontextmanager
async def reading(engine: AsyncEngine) -> AsyncIterator[Driver]:
    async with connected(engine) as connection:
        yield await driver_of(connection)


@asynccontextmanager
async def locked(engine: AsyncEngine, lock: Lock) -> AsyncIterator[AsyncConnection]:
    """A transaction that holds the lock. It is durable on commit, whatever the server's default."""
    timeout_ms = int(1000 * engine.get_execution_options()["timeout_s"])
    # By the log's own id, so that two ledgers in one database do not wait for each other.
    ledger = "0" if lock is Lock.MIGRATE else "'log'::regclass::oid::int"
    # The server ends the transaction of a holder that has frozen, or has been cut off behind a
    # proxy.
    settings = text(
        f"SELECT set_config('idle_in_transaction_session_timeout', '{timeout_ms}', true), "
        f"set_config('lock_timeout', '{timeout_ms // 2}', true), CASE "
        "current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', "
        "'on', true) END"
    )
    async with connected(engine) as connection:
        driver = await driver_of(connection)
        while True:
            await connection.execute(settings)
            try:
                await driver.execute(
                    f"SELECT pg_advisory_xact_lock({ledger}, {_LOCKS_FROM + lock})"
                )
                break
            except asyncpg.LockNotAvailableError:
                # A holder that lives may work for longer than one statement may take.
                await connection.rollback()
                await driver.execute(
                    _END_SILENT_HOLDER.format(ledger=ledger), _LOCKS_FROM + lock, timeout_ms
                )
        yield connection
        await connection.commit()


# The server's own timeout does not cover a client that falls silent in the middle of a statement.
_END_SILENT_HOLDER = """
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND classid = {ledger}
        AND objid = $1::int AND objsubid = 2
        AND datname = current_database() AND usename = current_user AND xact_start IS NOT NULL
        AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - $2 * interval '1 millisecond'
"""


def cause_of(error: BaseException) -> str:
    """One of DATABASE_ERRORS, in words."""
    if isinstance(error, TimeoutError):
        return "PostgreSQL did not answer in time"
    if isinstance(error, PoolTimeoutError):
        return "every connection to PostgreSQL is in use"
    cause = (
        (error.orig.__cause__ or error.orig)
        if isinstance(error, DBAPIError) and error.orig
        else error
    )
    return f"PostgreSQL cannot be used: {' '.join(str(cause).split()) or type(cause).__name__}"
