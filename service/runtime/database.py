"""Opening the database: the configured one or the embedded one, at this release's schema."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager

import asyncpg
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.errors import LedgerError, UsageError
from ledger.log import schema
from ledger.log.database import Driver, Lock, create_engine, driver_of, locked, reading
from projections import runner
from projections.base import metadata
from service.runtime.settings import Settings

_LOG_SCHEMA = """
    SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = to_regclass('ledger_version')
"""
_FIRST_SCHEMA = "quote_ident(current_schema()), ''"
# Whoever may read or write the log may do so with the tables that a migration adds.
_ROLES_OF_THE_LOG = """
    SELECT rolname, bool_or(privilege_type = 'INSERT')
    FROM pg_class, aclexplode(relacl) JOIN pg_roles ON pg_roles.oid = grantee
    WHERE pg_class.oid = 'log'::regclass
        AND grantee <> relowner AND privilege_type IN ('SELECT', 'INSERT')
    GROUP BY rolname
"""


@asynccontextmanager
async def open_engine(settings: Settings) -> AsyncIterator[AsyncEngine]:
    with ExitStack() as servers:
        if settings.database_url is None:
            # Here, because it needs Unix.
            from service.embedded.postgres import EmbeddedPostgres

            url = servers.enter_context(EmbeddedPostgres(settings.data_dir).shared())
        else:
            url = settings.database_url.get_secret_value()
            if not url.startswith(("postgresql", "postgres:")):
                raise UsageError(
                    "LEDGER_DATABASE_URL must look like "
                    "postgresql://user:password@host:5432/database"
                )
        engine = create_engine(url, settings.timeout_s)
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
        # A log that is already there has to open, if only to be exported.
        if not await driver.fetchval(_LOG_SCHEMA):
            await schema.check_encoding(driver)
    try:
        async with locked(engine, Lock.MIGRATE) as connection:
            driver = await driver_of(connection)
            # New tables go beside the log, wherever on the search path that is.
            home_schema = f"coalesce(({_LOG_SCHEMA}), {_FIRST_SCHEMA})"
            await driver.execute(f"SELECT set_config('search_path', {home_schema}, true)")
            await connection.run_sync(schema.upgrade)
            if not await runner.is_current(driver):
                await runner.create_tables(connection)
            for role, writes in await driver.fetch(_ROLES_OF_THE_LOG):
                await _grant(driver, role, writes=writes)
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) == asyncpg.InsufficientPrivilegeError.sqlstate:
            raise LedgerError("the database needs `ledger migrate`, run as its owner") from None
        raise
    return True


async def grant(engine: AsyncEngine, role: str, *, writes: bool) -> None:
    async with locked(engine, Lock.MIGRATE) as connection:
        await _grant(await driver_of(connection), role, writes=writes)


async def _grant(driver: Driver, role: str, *, writes: bool) -> None:
    """On the log, SELECT and INSERT at most. Only the owner could switch its guard off."""
    name = '"' + role.replace('"', '""') + '"'
    projected = ", ".join(metadata.tables)
    notes = "checkpoint, bookmark, lease"
    log_schema = await driver.fetchval(_LOG_SCHEMA)
    await driver.execute(f"GRANT USAGE ON SCHEMA {log_schema} TO {name}")
    await driver.execute(f"GRANT SELECT ON log, ledger_version, {notes}, {projected} TO {name}")
    if writes:
        await driver.execute(
            f"""
            GRANT INSERT ON log TO {name};
            GRANT INSERT, UPDATE ON {notes} TO {name};
            GRANT INSERT, UPDATE, DELETE, TRUNCATE ON {projected} TO {name};
            """
        )
