"""Commands about one participant's statement."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from consumers.files.hints import Hints
from consumers.files.received import read_received
from consumers.files.text import read_bounded
from ledger.periods import parse_term
from ledger.reports.statement import full_statement
from service.cli.app import EXIT_FAULT, CsvLocale, Json, Output, ask, command, format_of
from service.cli.file_flags import with_file_flags
from service.cli.file_sources import refusing
from service.cli.output import Money, console, errors, print_json, print_table
from service.cli.reports import PANEL, Participant, Period, RunName
from service.documents import statement_files
from service.documents.reconciling import reconciled

SHOWN = 200


@command(PANEL)
async def statement(
    participant: str,
    period: Annotated[str, typer.Argument(help="A week, month or year.")],
    run: RunName = None,
    output: Output = None,
    locale: CsvLocale = "en",
    as_json: Json = False,
) -> None:
    """A participant's statement (art. 105). The files have every entity and period."""
    file_format = format_of(output)
    term = parse_term(period)
    in_full = await ask(lambda timeline: full_statement(timeline, participant, term, run))
    if output:
        output.write_bytes(statement_files.render(in_full, file_format, locale))
        errors.print(f"Wrote {output}.")
    elif as_json:
        sys.stdout.buffer.write(statement_files.render(in_full, "json"))
    else:
        rows = [
            (total.run, total.account, total.charge, Money(total.amount), Money(total.posted))
            for total in in_full.totals
        ]
        net_cents = sum(total.amount for total in in_full.totals)
        posted_cents = sum(total.posted for total in in_full.totals)
        rows.append(("Net", "", "", Money(net_cents), Money(posted_cents)))
        headers = ("As of run", "Account", "Charge", "In full (€)", "That run's difference (€)")
        print_table(f"Statement of {participant} for {term}", headers, rows)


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
    """List where a received statement differs from this ledger's figures. Exit status 1 if it
    does.
    """
    with refusing(), file.open("rb") as stream:
        received = read_received(read_bounded(stream, file.name), file.name, hints)
    if received.ignored:
        errors.print(f"{file.name}: ignored columns: {', '.join(received.ignored)}")
    ours, mismatches = await ask(
        lambda timeline: reconciled(timeline, received, participant, period, run)
    )
    if as_json:
        print_json(mismatches)
    else:
        rows = (
            (
                mismatch.start,
                mismatch.entity,
                mismatch.figure,
                mismatch.received,
                mismatch.ledger,
                mismatch.difference,
            )
            for mismatch in mismatches[:SHOWN]
        )
        run_names = " and ".join(heading.run for heading in ours.runs)
        title = f"Differences for {ours.participant} in {ours.period}, as of the {run_names} run"
        print_table(
            title, ("Start", "Entity", "Figure", "Received", "This ledger", "Difference"), rows
        )
        if len(mismatches) > SHOWN:
            console.print(f"… and {len(mismatches) - SHOWN:,} more; --json lists them all.")
    if mismatches:
        raise typer.Exit(EXIT_FAULT)
