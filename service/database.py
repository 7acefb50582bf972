"""Opening the database: the configured one or the embedded one, at this release's schema."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager

import asyncpg
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.errors import LedgerError, UsageError
from ledger.log import schema
from ledger.log.database import Lock, create_engine, driver_of, locked, reading
from projections import runner
from projections.base import SCHEMA
from service.embedded.postgres import EmbeddedPostgres
from service.settings import Settings


@asynccontextmanager
async def open_engine(settings: Settings) -> AsyncIterator[AsyncEngine]:
    with ExitStack() as servers:
        if settings.database_url is None:
            url = servers.enter_context(EmbeddedPostgres(settings.data_dir).shared())
        elif not (url := settings.database_url.get_secret_value()).startswith(("postgresql", "postgres:")):
            raise UsageError("LEDGER_DATABASE_URL must look like postgresql://user:password@host:5432/database")
        engine = create_engine(url)
        try:
            yield engine
        finally:
            await engine.dispose()


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[AsyncEngine]:
    async with open_engine(settings) as engine:
        await migrate(engine)
        yield engine


async def migrate(engine: AsyncEngine) -> bool:
    """Returns whether there was anything to do. If not, it has needed no right but SELECT."""
    async with reading(engine) as driver:
        if await schema.is_current(driver) and await runner.is_current(driver):
            return False
    try:
        async with locked(engine, Lock.MIGRATE) as connection:
            await connection.run_sync(schema.upgrade)
            if not await runner.is_current(await driver_of(connection)):
                await runner.create_tables(connection)
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) == asyncpg.InsufficientPrivilegeError.sqlstate:
            raise LedgerError("the database needs `ledger migrate`, run as its owner") from None
        raise
    return True


async def grant(engine: AsyncEngine, role: str, *, writes: bool) -> None:
    """On the log, SELECT and INSERT at most. Only the owner could switch its guard off."""
    name = '"' + role.replace('"', '""') + '"'
    on_projections = "SELECT, INSERT, UPDATE, TRUNCATE" if writes else "SELECT"
    async with locked(engine, Lock.MIGRATE) as connection:
        await (await driver_of(connection)).execute(
            f"""
            GRANT {"SELECT, INSERT" if writes else "SELECT"} ON log TO {name};
            GRANT {"SELECT, INSERT, UPDATE" if writes else "SELECT"} ON checkpoint, bookmark, lease TO {name};
            GRANT SELECT ON ledger_version TO {name};
            GRANT USAGE ON SCHEMA {SCHEMA} TO {name};
            GRANT {on_projections} ON ALL TABLES IN SCHEMA {SCHEMA} TO {name};
            ALTER DEFAULT PRIVILEGES IN SCHEMA {SCHEMA} GRANT {on_projections} ON TABLES TO {name};
            """
        )
