"""Commands about one participant's statement."""

import sys
from pathlib import Path
from typing import Annotated, get_args

import typer

from consumers.files.hints import Hints
from consumers.files.received import Received, read_received
from consumers.files.text import read_bounded
from ledger.errors import UsageError
from ledger.periods import parse_term
from ledger.reports.reconcile import differences, total_differences
from ledger.reports.statement import full_statement
from service.cli.app import EXIT_FAULT, Json, ask, command
from service.cli.file_flags import with_file_flags
from service.cli.file_sources import refusing
from service.cli.output import Money, console, errors, print_json, print_table
from service.cli.reports import PANEL, Participant, Period, RunName
from service.documents import statement_files

SHOWN = 200


@command(PANEL)
async def statement(
    participant: str,
    period: Annotated[str, typer.Argument(help="A week, month or year.")],
    run: RunName = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A file ending in .xlsx, .csv or .json.")
    ] = None,
    as_json: Json = False,
) -> None:
    """A participant's statement (art. 105). The files have every entity and period."""
    ending = output.suffix.lower()[1:] if output else "json"
    if not (formats := [own for own in get_args(statement_files.Format) if own == ending]):
        raise UsageError("--output must end in .xlsx, .csv or .json")
    term = parse_term(period)
    found = await ask(lambda timeline: full_statement(timeline, participant, term, run))
    if output:
        output.write_bytes(statement_files.render(found, formats[0]))
        errors.print(f"Wrote {output}.")
    elif as_json:
        sys.stdout.buffer.write(statement_files.render(found, "json"))
    else:
        rows = [
            (own.run, own.account, own.charge, Money(own.amount), Money(own.posted))
            for own in found.totals
        ]
        nets = (
            Money(sum(own.amount for own in found.totals)),
            Money(sum(own.posted for own in found.totals)),
        )
        headers = ("As of run", "Account", "Charge", "In full (€)", "That run's difference (€)")
        print_table(
            f"Statement of {participant} for {term}", headers, [*rows, ("Net", "", "", *nets)]
        )


def _one(received: Received, name: str, given: str | None) -> str:
    if not given and len(received.about[name]) != 1:
        raise UsageError(
            f"the file names {'several' if received.about[name] else 'no'} {name}s; give --{name}"
        )
    if given and received.about[name] - {given}:
        raise UsageError(
            f"the file has figures of {name} {min(received.about[name] - {given})}, not only of {given}"
        )
    return given or min(received.about[name])


@command(PANEL)
@with_file_flags("timezone", "decimal", "date_order", "encoding", "sheet")
async def reconcile(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="XLSX, CSV or JSON.")],
    hints: Hints,
    participant: Participant = None,
    period: Period = None,
    run: RunName = None,
    as_json: Json = False,
) -> None:
    """List where a received statement differs from this ledger's figures. Exit status 1 if it does."""
    with refusing(), file.open("rb") as stream:
        received = read_received(read_bounded(stream, file.name), file.name, hints)
    if received.ignored:
        errors.print(f"{file.name}: ignored columns: {', '.join(received.ignored)}")
    name, term = (
        _one(received, "participant", participant),
        parse_term(_one(received, "period", period).upper()),
    )
    as_of = run or (min(received.about["run"]).lower() if len(received.about["run"]) == 1 else None)
    ours = await ask(lambda timeline: full_statement(timeline, name, term, as_of))
    found = total_differences(received.totals, ours)
    found += differences(
        received.figures, ours, by_entity=received.by_entity, by_period=received.by_period
    )
    if as_json:
        print_json(found)
    else:
        rows = (
            (own.start, own.entity, own.figure, own.received, own.ledger, own.difference)
            for own in found[:SHOWN]
        )
        title = f"Differences for {name} in {term}, as of the {' and '.join(own.run for own in ours.runs)} run"
        print_table(
            title, ("Start", "Entity", "Figure", "Received", "This ledger", "Difference"), rows
        )
        if len(found) > SHOWN:
            console.print(f"… and {len(found) - SHOWN:,} more; --json lists them all.")
    if found:
        raise typer.Exit(EXIT_FAULT)
