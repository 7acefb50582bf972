"""Commands for the ETMEAR file."""

from pathlib import Path
from typing import Annotated

import typer

from consumers.files import etmear as etmear_file
from consumers.files.text import read_bounded
from ledger.errors import NotFoundError, UsageError
from ledger.numbers import euros, plain
from ledger.periods import Month
from ledger.rules.core.context import View
from ledger.rules.res_operator import etmear
from ledger.rules.runs.results import ChargeAssessed, Runs
from service.cli.app import File, Json, MonthArgument, ask, command
from service.cli.file_sources import refusing
from service.cli.output import console, print_records
from service.documents.formats import day_or_today, month_named

PANEL = "RES operator"


def _levied(view: View, month: Month) -> list[ChargeAssessed]:
    runs = view.state[Runs].of(month, etmear.RUN)
    if not runs:
        raise NotFoundError(f"{month} has had no {etmear.RUN} run")
    latest = runs[-1]
    charges = view.details(ChargeAssessed, month)
    return [charge for charge in charges if charge.read_upto == latest.read_upto]


@command(PANEL, "etmear write")
async def write_etmear(
    month: MonthArgument,
    folder: Annotated[Path, typer.Option(exists=True, file_okay=False)] = Path(),
    on: Annotated[str | None, typer.Option(help="The production date. Default: today.")] = None,
) -> None:
    """Write the TSO's ETMEAR file for a month's high-voltage levy (RC annex III)."""
    term = month_named(month)
    day = day_or_today(on)
    if day <= term.span.last_day:
        raise UsageError(f"the production date, {day}, must be after {term}")
    levied = await ask(lambda timeline: _levied(timeline.now, term))
    lines = etmear_file.high_voltage_lines(levied, term, day)
    path = folder / etmear_file.file_name("ADMIE", term, day)
    path.write_bytes(etmear_file.write_lines(lines))
    console.print(str(path), soft_wrap=True)


@command(PANEL, "etmear read")
async def read_etmear(file: File, as_json: Json = False) -> None:
    """Show an ETMEAR file's lines. `ledger ingest` records them."""
    with refusing(), file.open("rb") as stream:
        lines = etmear_file.read_lines(read_bounded(stream, file.name), file.name).values()
    rows = [
        {
            "representative": str(line.representative),
            "month": str(line.month),
            "voltage": str(line.voltage),
            "category": str(line.category),
            "produced": str(line.produced),
            "mwh": plain(line.energy_kwh * 1000),
            "amount": euros(line.amount_cents),
        }
        for line in lines
    ]
    fields = ("representative", "month", "voltage", "category", "produced", "mwh")
    print_records(file.name, rows, fields, ("amount",), as_json=as_json)
