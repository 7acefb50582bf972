"""Commands for the other books: guarantees, the regulator's report, and the ETMEAR file."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from consumers.files import etmear as etmear_file
from consumers.files.figures import read_figures
from consumers.files.text import read_bounded
from ledger.errors import NotFoundError
from ledger.numbers import euros, plain
from ledger.periods import Month
from ledger.rules.core.accounts import ACCOUNTS, book_named
from ledger.rules.core.context import View
from ledger.rules.core.state import State
from ledger.rules.grid_code.accounts import GRID_CODE
from ledger.rules.guarantees.leaving import leavers_guarantee
from ledger.rules.guarantees.lodged import Guarantees
from ledger.rules.guarantees.required import Requirement, Requirements
from ledger.rules.guarantees.special import Tables
from ledger.rules.register.participants import Participants
from ledger.rules.res_operator import etmear
from ledger.rules.runs.results import ChargeAssessed, Runs
from projections import movements as movement_model
from service.cli.app import Json, On, ask, command, current_state, projected
from service.cli.file_sources import refusing
from service.cli.output import Money, console, print_json, print_records, print_table
from service.formats import day_or_today, month_named

PANEL = "Guarantees and other books"
File = Annotated[Path, typer.Argument(exists=True, dir_okay=False)]
MonthArgument = Annotated[str, typer.Argument(help="Like 2022-03.")]


def _standing(state: State, own: Requirement, day: date) -> dict[str, Any]:
    missing = own.missing_cents(state, day)
    late = "termination due" if day > own.termination_day(state) else "late" if day > own.due else "open"
    return {**own.model_dump(mode="json"), "missing": euros(missing), "status": late if missing else "met"}


@command(PANEL)
async def guarantees(on: On = None, as_json: Json = False) -> None:
    """Guarantees lodged, required and late, and what leavers have to add."""
    day, state = day_or_today(on), await current_state()
    lodged = [{**own.model_dump(mode="json"), "expired": own.expires < day} for own in state[Guarantees].values()]
    required = [_standing(state, own, day) for own in state[Requirements].values()]
    leavers = [
        {"participant": name, "last_day": last_day, "amount": euros(amount)}
        for name, own in state[Participants].items()
        if not own.departed
        and (last_day := own.last_active_day or own.proposed_last_day)
        and (amount := leavers_guarantee(state, name, last_day))
    ]
    if as_json:
        return print_json({"lodged": lodged, "required": required, "leavers": leavers})
    fields: tuple[str, ...] = ("guarantee", "participant", "scope", "lodged_on", "expires", "expired")
    print_records("Lodged", lodged, fields, ("amount", "drawn"), as_json=False)
    fields = ("requirement", "participant", "scope", "special", "due", "lasting_until", "status")
    print_records(f"Required, on {day}", required, fields, ("amount", "missing"), as_json=False)
    return print_records("Leavers' guarantees", leavers, ("participant", "last_day"), ("amount",), as_json=False)


@command(PANEL, "guarantees special")
async def special_guarantee(tables: File, as_json: Json = False) -> None:
    """Work out a special guarantee from a TOML or JSON file of its tables. Nothing is stored."""
    with refusing():
        found = read_figures(tables, Tables).special_guarantee()
    if as_json:
        print_json(found)
    else:
        print_table("Special guarantee", ("", "Value"), ((n.replace("_", " "), Money(value)) for n, value in found))


@command(PANEL)
async def movements(
    month: MonthArgument,
    book: Annotated[str, typer.Option(help="The book of accounts.")] = GRID_CODE.name,
    as_json: Json = False,
) -> None:
    """The regulator's report: each account's movements by the decisions of a month (GC 11.2.2)."""
    chosen, term = book_named(book), month_named(month)
    async with projected() as connection:
        found = await movement_model.movements(connection, chosen, term)
    rows = [{"letter": ACCOUNTS[own.account].letter, **own.model_dump(mode="json")} for own in found]
    title = f"{chosen.title} accounts in {term}, to be reported by {(term + 1).span.last_day}"
    print_records(title, rows, ("letter", "account"), ("opening", "income", "outgoings", "closing"), as_json=as_json)


def _levied(view: View, month: Month) -> list[ChargeAssessed]:
    if not (runs := view.state[Runs].of(month, etmear.RUN)):
        raise NotFoundError(f"{month} has had no {etmear.RUN} run")
    return [own for own in view.details(ChargeAssessed, month) if own.read_upto == runs[-1].read_upto]


@command(PANEL, "etmear write")
async def write_etmear(
    month: MonthArgument,
    folder: Annotated[Path, typer.Option(exists=True, file_okay=False)] = Path(),
    on: Annotated[str | None, typer.Option(help="The production date. Default: today.")] = None,
) -> None:
    """Write the TSO's ETMEAR file for a month's high-voltage levy (RC annex III)."""
    term, day = month_named(month), day_or_today(on)
    lines = etmear_file.high_voltage_lines(await ask(lambda timeline: _levied(timeline.now, term)), term, day)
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
            **{
                name: str(getattr(own, name)) for name in ("representative", "month", "voltage", "category", "produced")
            },
            "mwh": plain(own.energy_kwh * 1000),
            "amount": euros(own.amount_cents),
        }
        for own in lines
    ]
    print_records(file.name, rows, list(rows[0])[:-1], ("amount",), as_json=as_json)
