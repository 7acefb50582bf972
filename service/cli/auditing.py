"""Commands for auditors."""

from functools import partial

import typer

from ledger.audit.findings import Finding
from service.auditing import replay_database, verify_database
from service.cli.app import EXIT_FAULT, Json, command, settings
from service.cli.output import console, print_json, tracked
from service.database import open_database

PANEL = "Audit"


def print_finding(check: str, finding: Finding, as_json: bool = False) -> None:
    if as_json:
        print_json(finding.as_json())
    elif finding.fault:
        console.print(f"{check}: FAULT at {finding.fault}", style="bold red", soft_wrap=True)
    elif not finding.events:
        console.print(f"{check}: the log is empty, so nothing was checked. Is this the right database?")
    else:
        counts = f"{finding.events:,} events, {finding.decisions:,} decisions, {finding.postings:,} postings"
        console.print(f"{check}: ok. {counts}. Head {finding.events}:{finding.head_hash}", soft_wrap=True)
    if finding.fault:
        raise typer.Exit(EXIT_FAULT)


@command(PANEL)
async def verify(as_json: Json = False) -> None:
    """Check the hash chain and the invariants, and name the first bad position."""
    async with open_database(settings()) as engine:
        finding = await verify_database(engine, track=partial(tracked, description="Verifying"))
    print_finding("verify", finding, as_json)


@command(PANEL)
async def replay(as_json: Json = False) -> None:
    """Recompute every result from the inputs alone, and name the first difference."""
    async with open_database(settings()) as engine:
        finding = await replay_database(engine, partial(tracked, description="Replaying"))
    print_finding("replay", finding, as_json)
