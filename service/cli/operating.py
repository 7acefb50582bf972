"""Commands for operators."""

from typing import Annotated

import typer

from projections import runner
from service import database
from service.cli.app import command, settings
from service.cli.output import console

PANEL = "Operation"


@command(PANEL)
async def serve(
    scheduler: Annotated[bool, typer.Option("--scheduler", help="Request runs when they fall due.")] = False,
) -> None:
    """Run the consumers, the projections and the outbox until stopped."""
    from service.serving import serve as run

    chosen = settings()
    chosen.scheduler |= scheduler
    await run(chosen)


@command(PANEL)
async def migrate() -> None:
    """Create the schema, or bring it up to this release."""
    async with database.open_engine(settings()) as engine:
        changed = await database.migrate(engine)
        await runner.catch_up(engine)
    console.print("The database is migrated." if changed else "The database is up to date.")


@command(PANEL)
async def rebuild() -> None:
    """Throw the projections away, and build them again from the log."""
    async with database.open_database(settings()) as engine:
        position = await runner.rebuild(engine)
    console.print(f"Projections rebuilt up to position {position}.")
