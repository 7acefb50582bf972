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


def _standing(state: State, requirement: Requirement, day: date) -> dict[str, Any]:
    return {
        **requirement.model_dump(mode="json"),
        "missing": euros(requirement.missing_cents(state, day)),
        "status": requirement.status(state, day),
    }


def _leavers(state: State) -> list[dict[str, Any]]:
    leavers = []
    for name, participant in state[Participants].items():
        last_day = participant.last_active_day or participant.proposed_last_day
        if participant.departed or not last_day:
            continue
        amount_cents = leavers_guarantee(state, name, last_day)
        if amount_cents:
            leavers.append(
                {"participant": name, "last_day": last_day, "amount": euros(amount_cents)}
            )
    return leavers


@command(PANEL)
async def guarantees(on: On = None, as_json: Json = False) -> None:
    """Guarantees lodged, required and late, and what leavers have to add."""
    day = day_or_today(on)
    state = await current_state()
    lodged = [
        {**guarantee.model_dump(mode="json"), "expired": guarantee.expires < day}
        for guarantee in state[Guarantees].values()
    ]
    required = [_standing(state, requirement, day) for requirement in state[Requirements].values()]
    leavers = _leavers(state)
    if as_json:
        return print_json({"lodged": lodged, "required": required, "leavers": leavers})
    fields: tuple[str, ...] = (
        "guarantee",
        "participant",
        "scope",
        "lodged_on",
        "expires",
        "expired",
        "released_on",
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
        guarantee = read_figures(tables, Tables).special_guarantee()
    if as_json:
        print_json(guarantee)
    else:
        rows = [(figure.replace("_", " "), Money(amount)) for figure, amount in guarantee]
        print_table("Special guarantee", ("", "Value"), rows)
