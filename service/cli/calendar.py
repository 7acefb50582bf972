"""Commands about dates: deadlines, invoices and objections."""

import sys
from datetime import date
from typing import Annotated, Any

import typer

from ledger.numbers import euros
from ledger.periods import parse_term
from ledger.reports.agenda import Due, agenda
from ledger.rules.clearing.payments.debts import debts
from ledger.rules.clearing.payments.interest import InterestCharged, interest_on
from ledger.rules.clearing.payments.invoices import Invoices
from ledger.rules.core.context import View
from ledger.rules.core.refusals import RefusalError
from ledger.rules.runs.objections import Objections
from service.cli.app import Json, On, ask, command, current_state
from service.cli.output import Money, print_json, print_records, print_table
from service.documents.deadlines import as_icalendar, calendar_document, moment, steps_of
from service.documents.formats import day_or_today

PANEL = "Calendar"
Ics = Annotated[bool, typer.Option("--ics", help="Print an iCalendar file.")]


def _when(item: Due) -> str:
    return f"{moment(item):%a %Y-%m-%d %H:%M}".removesuffix(" 00:00")


@command(PANEL)
async def calendar(
    period: Annotated[str, typer.Argument(help="A week (2022-W10) or a month (2022-03).")],
    as_json: Json = False,
    full: Annotated[
        bool, typer.Option("--full", help="With --json: payment dates and other books too.")
    ] = False,
    ics: Ics = False,
) -> None:
    """A period's deadlines, in Athens time."""
    term, state = parse_term(period), await current_state()
    if ics:
        sys.stdout.buffer.write(as_icalendar(steps_of(state, term)))
    elif as_json:
        print_json(calendar_document(state, term, full=full))
    else:
        rows = ((item.run, item.step, _when(item)) for item in steps_of(state, term))
        print_table(f"Deadlines for {term}", ("Run", "Step", "Due (Athens)"), rows)


@command(PANEL)
async def due(
    on: On = None,
    days: Annotated[int, typer.Option(min=0, help="How far ahead to look.")] = 14,
    as_json: Json = False,
    ics: Ics = False,
) -> None:
    """Runs, objections and invoices that are due or overdue."""
    today = day_or_today(on)
    items = await ask(lambda timeline: agenda(timeline.now, today, days))
    if ics:
        sys.stdout.buffer.write(as_icalendar(items))
    elif as_json:
        print_json(items)
    else:
        headers = ("Due (Athens)", "Status", "Period", "Run", "Step", "Reference", "Amount (€)")
        rows = (
            (_when(i), i.status, i.period, i.run, i.step, i.reference, i.amount and Money(i.amount))
            for i in items
        )
        print_table(f"Due by {days} days after {today}", headers, rows, empty="nothing")


def _invoices(view: View, today: date) -> list[dict[str, Any]]:
    found = {
        name: own.model_dump(mode="json", exclude={"interest_account"})
        for name, own in view.state[Invoices].items()
    }
    for debt in debts(view.state):
        name = debt.invoice.invoice
        try:
            accrued = euros(
                interest_on(view, debt, today)[0] if debt.invoice.interest_account else 0
            )
        except RefusalError:
            accrued = None  # no rate is set
        posted = euros(view.state[InterestCharged].cents.get(name, 0))
        found[name] |= {
            "unpaid": euros(max(0, debt.unpaid_cents(today))),
            "interest": accrued,
            "interest_posted": posted,
        }
    return list(found.values())


@command(PANEL)
async def invoices(on: On = None, as_json: Json = False) -> None:
    """Invoices, with what is unpaid and the interest accrued. Interest is blank while no rate is set."""
    today = day_or_today(on)
    found = await ask(lambda timeline: _invoices(timeline.now, today))
    money = ("amount", "unpaid", "interest", "interest_posted")
    print_records("Invoices", found, ("invoice", "issued_on", "due"), money, as_json=as_json)


@command(PANEL)
async def objections(as_json: Json = False) -> None:
    """Objections to previews, and their outcomes."""
    found = [own.model_dump(mode="json") for own in (await current_state())[Objections].values()]
    fields = (
        "objection",
        "participant",
        "period",
        "run",
        "lodged_on",
        "late",
        "status",
        "grounds",
        "reason",
    )
    print_records("Objections", found, fields, as_json=as_json)
