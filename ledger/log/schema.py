"""Bringing a database to this release's schema."""

from pathlib import Path

from sqlalchemy import Connection

from ledger.errors import LedgerError
from ledger.log.database import Driver

# Known without loading Alembic, which would slow every command. A test holds it to the newest
# migration.
REVISION = "0002"
MIGRATIONS = Path(__file__).parent / "migrations"


async def is_current(driver: Driver) -> bool:
    if not await driver.fetchval("SELECT to_regclass('ledger_version')::text"):
        return False
    revision = await driver.fetchval("SELECT version_num FROM ledger_version")
    if revision and revision > REVISION:
        raise LedgerError(
            f"the database has schema {revision}, from a later release than this one ({REVISION})"
        )
    return bool(revision == REVISION)


async def check_encoding(driver: Driver) -> None:
    """SQL_ASCII stores any bytes as they come, so it serves too."""
    encoding = driver.get_settings().server_encoding
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise LedgerError(
            f"the database has the encoding {encoding}, which cannot hold every id. Create one "
            "with ENCODING 'UTF8'; `ledger export` and `ledger restore` move a log there"
        )


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
