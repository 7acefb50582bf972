"""Commands about guarantees."""

from datetime import date
from typing import Any

from consumers.files.figures import read_figures
from ledger.numbers import euros
from ledger.rules.clearing.guarantees.lodged import Guarantees
from ledger.rules.clearing.guarantees.required import Requirement, Requirements
from ledger.rules.core.state import State
from ledger.rules.grid_code.leavers_guarantee import leavers_guarantee
from ledger.rules.grid_code.special_guarantee import Tables
from ledger.rules.register.participants import Participants
from service.cli.app import File, Json, On, command, current_state
from service.cli.deficits import PANEL
from service.cli.file_sources import refusing
from service.cli.output import Money, print_json, print_records, print_table
from service.documents.formats import day_or_today


def _standing(state: State, own: Requirement, day: date) -> dict[str, Any]:
    missing = euros(own.missing_cents(state, day))
    return {**own.model_dump(mode="json"), "missing": missing, "status": own.status(state, day)}


@command(PANEL)
async def guarantees(on: On = None, as_json: Json = False) -> None:
    """Guarantees lodged, required and late, and what leavers have to add."""
    day, state = day_or_today(on), await current_state()
    lodged = [
        {**own.model_dump(mode="json"), "expired": own.expires < day}
        for own in state[Guarantees].values()
    ]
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
    fields: tuple[str, ...] = (
        "guarantee",
        "participant",
        "scope",
        "lodged_on",
        "expires",
        "expired",
    )
    print_records("Lodged", lodged, fields, ("amount", "drawn"), as_json=False)
    fields = ("requirement", "participant", "scope", "special", "due", "lasting_until", "status")
    print_records(f"Required, on {day}", required, fields, ("amount", "missing"), as_json=False)
    return print_records(
        "Leavers' guarantees", leavers, ("participant", "last_day"), ("amount",), as_json=False
    )


@command(PANEL, "guarantees special")
async def special_guarantee(tables: File, as_json: Json = False) -> None:
    """Work out a special guarantee from a TOML or JSON file of its tables. Nothing is stored."""
    with refusing():
        found = read_figures(tables, Tables).special_guarantee()
    if as_json:
        print_json(found)
    else:
        print_table(
            "Special guarantee",
            ("", "Value"),
            ((n.replace("_", " "), Money(value)) for n, value in found),
        )
