"""Commands that show the money."""

from typing import Annotated

import typer

from ledger.reports.explain import Explained, Explanation
from ledger.reports.explain import explain as explain_amounts
from ledger.rules.balancing.accounts import BALANCING, WEEKLY_POOL
from ledger.rules.core.accounts import ACCOUNTS, Book, book_named
from ledger.rules.grid_code.accounts import GRID_CODE
from projections import balances as balance_model
from projections import movements as movement_model
from projections import postings as posting_model
from projections import runs as run_model
from projections import statements as statement_model
from service.cli.app import Json, MonthArgument, ask, command, projected
from service.cli.output import Money, console, print_json, print_records, print_table
from service.documents.formats import as_of_point, month_named, term_name

PANEL = "Money"
Period = Annotated[
    str | None,
    typer.Option(
        help="What was settled: a week (2022-W10), or a month (2022-03) for monthly runs."
    ),
]
Participant = Annotated[str | None, typer.Option(help="A participant's id.")]
RunName = Annotated[str | None, typer.Option("--run", help="initial, corrective, fee, …")]


NOTHING_MATCHES = "Nothing is posted for this. Ids are case-sensitive, and a month or year does not include its weeks."


def _pooled(found: balance_model.Balances) -> list[int]:
    return [amount for name, amount in found.accounts.items() if ACCOUNTS[name].pool == WEEKLY_POOL]


def print_balances(found: balance_model.Balances, book: Book, *, whole: bool = True) -> None:
    rows = [(ACCOUNTS[name].letter, name, Money(amount)) for name, amount in found.accounts.items()]
    if whole and book is BALANCING:
        pooled = _pooled(found)
        rows.insert(len(pooled), ("", "α + β + γ + δ + ε", Money(sum(pooled))))
    print_table(f"{book.title} accounts", ("", "Account", "Balance (€)"), rows)
    owed = ((name, Money(amount)) for name, amount in found.participants.items())
    print_table("Participants (negative: it owes)", ("Participant", "Balance (€)"), owed)


@command(PANEL)
async def balances(
    period: Period = None,
    participant: Participant = None,
    as_of: Annotated[str | None, typer.Option(help="A log position, an instant or a date.")] = None,
    clock: Annotated[
        balance_model.Clock | None,
        typer.Option(
            help="Default: recorded; but event for an instant before the log's first row."
        ),
    ] = None,
    book: Annotated[str, typer.Option(help="The book of accounts.")] = BALANCING.name,
    as_json: Json = False,
) -> None:
    """The balances of accounts and participants."""
    chosen, name, point = book_named(book), term_name(period), as_of_point(as_of)
    async with projected() as connection:
        found = await balance_model.balances(
            connection, book=chosen, period=name, participant=participant, as_of=point, clock=clock
        )
    if as_json:
        return print_json(found)
    print_balances(found, chosen, whole=participant is None)
    if (period or participant) and not any(found.accounts.values()):
        console.print(NOTHING_MATCHES)
    if isinstance(point, int) and not participant and sum(_pooled(found)) != 0:
        console.print(f"Position {point} is inside a run, so these are only part of its postings.")
    return None


@command(PANEL)
async def postings(
    period: Period = None,
    participant: Participant = None,
    run: RunName = None,
    account: Annotated[str | None, typer.Option(help="An account's name.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="Rows in the table. JSON has all.")] = 200,
    as_json: Json = False,
) -> None:
    """Charges and credits, in log order."""
    filters = {
        "period": term_name(period),
        "participant": participant,
        "run": run,
        "account": account,
    }
    async with projected() as connection:
        found = await posting_model.postings(
            connection, after=0, limit=5000 if as_json else limit + 1, **filters
        )
        while as_json and found:
            for line in found:
                print_json(line)
            found = await posting_model.postings(
                connection, after=found[-1].position, limit=5000, **filters
            )
    if not as_json:
        headers = (
            "Position",
            "Period",
            "Run",
            "Day",
            "Participant",
            "Entity",
            "Account",
            "Charge",
            "Amount (€)",
        )
        print_table(
            "Postings",
            headers,
            ([*(dict(o) | {"amount": Money(o.amount)}).values()] for o in found[:limit]),
        )
        if not found and (period or participant):
            console.print(NOTHING_MATCHES)
        if len(found) > limit:
            console.print("There are more: narrow the list, raise --limit, or use --json.")


@command(PANEL)
async def runs(period: Period = None, as_json: Json = False) -> None:
    """Runs and previews, with their control totals."""
    async with projected() as connection:
        found = await run_model.runs(connection, term_name(period))
    if as_json:
        return print_json(found)
    rows = (
        (
            own["position"],
            own["period"],
            own["run"] + " (preview)" * own["preview"],
            own["postings"],
            Money(own["charges"]),
            Money(own["credits"]),
            "; ".join(
                [
                    *own["flags"],
                    *(f"objection {name}: {s}" for name, s in own["objections"].items()),
                ]
            ),
        )
        for own in found
    )
    return print_table(
        "Runs",
        ("Position", "Period", "Run", "Postings", "Charges (€)", "Credits (€)", "Notes"),
        rows,
    )


@command(PANEL)
async def statements(
    period: Period = None, participant: Participant = None, as_json: Json = False
) -> None:
    """Each participant's net position for each run."""
    async with projected() as connection:
        found = await statement_model.statements(
            connection, period=term_name(period), participant=participant
        )
    if as_json:
        return print_json(found)
    rows = (
        (o["period"], o["run"] + " (preview)" * o["preview"], o["participant"], Money(o["net"]))
        for o in found
    )
    return print_table("Statements", ("Period", "Run", "Participant", "Net (€)"), rows)


@command(PANEL)
async def explain(
    participant: str,
    period: Annotated[
        str, typer.Argument(help="A week, month, day, 15-minute period's start, or deficit case.")
    ],
    run: Annotated[
        str | None, typer.Option(help="As that run found it. Default: the latest.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, help="Show the largest amounts only. JSON has all.")
    ] = 20,
    as_json: Json = False,
) -> None:
    """The formula, the numbers and the input events behind a participant's amounts."""
    found = await ask(lambda timeline: explain_amounts(timeline, participant, period, run))
    if as_json:
        return print_json(found)
    for amount in found.largest(limit):
        _print_explanation(amount, found)
    total = Money(sum(own.amount for own in found.amounts))
    shown = f", of which the largest {limit} are shown" if len(found.amounts) > limit else ""
    return console.print(
        f"\n{participant}: {total} € in {len(found.amounts):,} amounts{shown}", style="bold"
    )


def _print_explanation(own: Explanation, found: Explained) -> None:
    what = (ACCOUNTS[own.account].letter, f"{own.account}/{own.charge}", own.entity, own.case)
    when = own.start.isoformat() if own.start else own.period or own.day
    run = f" (in full, as of the {own.run} run)" if own.run else ""
    console.print(
        f"\n{when}  {' '.join(filter(None, what))}{run}: {Money(own.amount)} €", style="bold"
    )
    console.print(f"  {own.article}: {own.formula}")
    for name, value in own.values.items():
        console.print(f"    {name} = {value}")
    for event in (found.events[position] for position in own.inputs[:8]):
        about = f" of {event.about}, revision {event.revision}" if event.about else ""
        console.print(
            f"    ← #{event.position} {event.type}{about} ({event.source}, id {event.id})",
            style="dim",
        )
    if len(own.inputs) > 8:
        console.print(
            f"    ← and {len(own.inputs) - 8:,} more events; --json lists them", style="dim"
        )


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
    rows = [
        {"letter": ACCOUNTS[own.account].letter, **own.model_dump(mode="json")} for own in found
    ]
    title = (
        f"{chosen.title} accounts in {term}"
        + f", to be reported by {(term + 1).span.last_day}" * (chosen is GRID_CODE)
    )
    print_records(
        title,
        rows,
        ("letter", "account"),
        ("opening", "income", "outgoings", "closing"),
        as_json=as_json,
    )
