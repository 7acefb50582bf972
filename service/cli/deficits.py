"""Commands about participants and their defaults."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from ledger.errors import NotFoundError, UsageError
from ledger.events.reading import validated
from ledger.numbers import euros
from ledger.rules.balancing.default import CLEARING_HOUSE
from ledger.rules.clearing.deficits.case import Case
from ledger.rules.clearing.deficits.decisions import DefaultDeclared
from ledger.rules.clearing.deficits.what_if import what_if
from projections import deficits as deficit_model
from projections import participants as participant_model
from projections.balances import balances
from service.cli.app import Json, On, ask, command, projected
from service.cli.output import Money, console, print_json, print_table
from service.documents.formats import day_or_today
from service.documents.waterfall import cover_steps, money_back

PANEL = "Participants and defaults"
WHAT_IF = "what-if"
Full = Annotated[bool, typer.Option("--full", help="With --json: the whole record of each case.")]


@command(PANEL)
async def participants(on: On = None, as_json: Json = False) -> None:
    """The register, with each participant's status and balance."""
    async with projected() as connection:
        found = await participant_model.participants(connection, day_or_today(on))
        owed = (await balances(connection)).participants
    if as_json:
        return print_json(
            [{**o.model_dump(), "balance": euros(owed.get(o.participant, 0))} for o in found]
        )
    headers = ("Participant", "Name", "Roles", "Status", "Last active day", "Balance (€)", "Notes")
    rows = (
        (
            own.participant,
            own.name,
            ", ".join(own.roles),
            own.status,
            own.last_active_day,
            Money(owed.get(own.participant, 0)),
            "; ".join(filter(None, [own.reason, *own.flags])),
        )
        for own in found
    )
    return print_table("Participants", headers, rows)


def print_case(case: Case) -> None:
    title = f"Case {case.case}: {case.defaulter} on {case.on}, {case.regime}, {case.status}"
    steps = [("loss", case.loss), *cover_steps(case), *money_back(case)]
    print_table(
        title, ("Waterfall", "Amount (€)"), ((name, Money(amount)) for name, amount in steps)
    )
    for cycle in case.cycles:
        columns = (cycle.shares, cycle.unpaid, cycle.owing, cycle.borne)
        print_table(
            f"Cycle {cycle.cycle}: {Money(cycle.amount)} €, {'closed' if cycle.closed else 'open'}",
            ("Participant", "Share (€)", "Unpaid (€)", "Still owes (€)", "Still bears (€)"),
            ((name, *(Money(column.get(name, 0)) for column in columns)) for name in cycle.shares),
        )
    for flag in case.flags:
        console.print(f"Note: {flag}")


@command(PANEL)
async def deficits(
    case: Annotated[
        str | None,
        typer.Argument(help="A case. Or `what-if`: see `ledger deficits what-if --help`."),
    ] = None,
    as_json: Json = False,
    full: Full = False,
) -> None:
    """Each default's waterfall and cycles."""
    async with projected() as connection:
        found = await deficit_model.deficits(connection, case)
    if case and not found:
        raise NotFoundError(f"there is no case {case}")
    if as_json:
        print_json(found if full else [deficit_model.summary(own) for own in found])
    elif not found:
        console.print("No default has been declared.")
    else:
        for own in found:
            print_case(own)


@command(PANEL, f"deficits {WHAT_IF}")
async def deficits_what_if(
    participant: str,
    loss: Annotated[str, typer.Argument(help="In euros.")],
    failing: Annotated[
        list[str] | None, typer.Option(help="One that would not pay its share. Repeatable.")
    ] = None,
    regime: str = CLEARING_HOUSE.name,
    cover: Annotated[
        list[str] | None, typer.Option(help="As collateral=900000. Repeatable.")
    ] = None,
    on: On = None,
    as_json: Json = False,
) -> None:
    """Who would pay what if a participant defaulted. Nothing is posted."""
    layers = {name: amount for name, _, amount in (own.partition("=") for own in cover or ())}
    if unknown := layers.keys() - {layer.name for layer in CLEARING_HOUSE.layers}:
        raise UsageError(
            f"--cover takes {', '.join(own.name for own in CLEARING_HOUSE.layers)}; not {min(unknown)}"
        )
    about = {
        "case": f"({WHAT_IF})",
        "participant": participant,
        "regime": regime,
        "loss": loss,
        "cover": layers,
    }
    default = validated(DefaultDeclared, {**about, "on": day_or_today(on).isoformat()})
    case = await ask(
        lambda timeline: what_if(timeline.now, default, failing or (), datetime.now(UTC))
    )
    paid = case.total("paid")
    if as_json:
        pays = {name: euros(amount) for name, amount in paid.items()}
        return print_json(
            {**deficit_model.summary(case), "pays": pays, "uncovered": euros(case.uncovered)}
        )
    print_case(case)
    return print_table(
        "Who would pay", ("Participant", "Amount (€)"), ((n, Money(a)) for n, a in paid.items())
    )
