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
from service.documents.formats import as_of_point, month_named, run_label, term_name

PANEL = "Money"
Period = Annotated[
    str | None,
    typer.Option(
        help="What was settled: a week (2022-W10), or a month (2022-03) for monthly runs."
    ),
]
Participant = Annotated[str | None, typer.Option(help="A participant's id.")]
RunName = Annotated[str | None, typer.Option("--run", help="initial, corrective, fee, …")]


NOTHING_MATCHES = "Nothing is posted for this. A month or year does not include its weeks."
PAGE_ROWS = 5_000
INPUTS_SHOWN = 8


def _pooled(standing: balance_model.Balances) -> list[int]:
    return [
        amount for name, amount in standing.accounts.items() if ACCOUNTS[name].pool == WEEKLY_POOL
    ]


def print_balances(standing: balance_model.Balances, book: Book, *, whole: bool = True) -> None:
    rows = [
        (ACCOUNTS[name].letter, name, Money(amount)) for name, amount in standing.accounts.items()
    ]
    if whole and book is BALANCING:
        pooled = _pooled(standing)
        rows.insert(len(pooled), ("", "α + β + γ + δ + ε", Money(sum(pooled))))
    print_table(f"{book.title} accounts", ("", "Account", "Balance (€)"), rows)
    owed = ((name, Money(amount)) for name, amount in standing.participants.items())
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
    chosen = book_named(book)
    name = term_name(period)
    point = as_of_point(as_of)
    async with projected() as connection:
        standing = await balance_model.balances(
            connection, book=chosen, period=name, participant=participant, as_of=point, clock=clock
        )
    if as_json:
        return print_json(standing)
    print_balances(standing, chosen, whole=participant is None)
    if (period or participant) and not any(standing.accounts.values()):
        console.print(NOTHING_MATCHES)
    if isinstance(point, int) and not participant and sum(_pooled(standing)) != 0:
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
        if as_json:
            after = 0
            while page := await posting_model.postings(
                connection, after=after, limit=PAGE_ROWS, **filters
            ):
                for posting in page:
                    print_json(posting)
                after = page[-1].position
            return
        # One more than is shown tells whether there are more.
        page = await posting_model.postings(connection, after=0, limit=limit + 1, **filters)
    _print_postings(page[:limit])
    if not page and (period or participant):
        console.print(NOTHING_MATCHES)
    if len(page) > limit:
        console.print("There are more: narrow the list, raise --limit, or use --json.")


def _print_postings(shown: list[posting_model.PostingLine]) -> None:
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
    rows = (
        (
            posting.position,
            posting.period,
            posting.run,
            posting.day,
            posting.participant,
            posting.entity,
            posting.account,
            posting.charge,
            Money(posting.amount),
        )
        for posting in shown
    )
    print_table("Postings", headers, rows)


def _notes(run: run_model.ListedRun) -> str:
    objections = [f"objection {name}: {status}" for name, status in run.objections.items()]
    return "; ".join([*run.flags, *objections])


@command(PANEL)
async def runs(period: Period = None, as_json: Json = False) -> None:
    """Runs and previews, with their control totals."""
    async with projected() as connection:
        listed = await run_model.runs(connection, term_name(period))
    if as_json:
        return print_json(listed)
    rows = (
        (
            run.position,
            run.period,
            run_label(run),
            run.postings,
            Money(run.charges),
            Money(run.credits),
            _notes(run),
        )
        for run in listed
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
        listed = await statement_model.statements(
            connection, period=term_name(period), participant=participant
        )
        its_runs = [] if as_json else await run_model.runs(connection, term_name(period))
    if as_json:
        return print_json(listed)
    rows = (
        (
            statement.period,
            run_label(statement_model.run_of(statement, its_runs)),
            statement.participant,
            Money(statement.net),
        )
        for statement in listed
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
    largest = None if as_json else limit
    explained = await ask(
        lambda timeline: explain_amounts(timeline, participant, period, run, largest=largest)
    )
    if as_json:
        return print_json(explained)
    for explanation in explained.amounts:
        _print_explanation(explanation, explained)
    shown = f", of which the largest {limit} are shown" if explained.count > limit else ""
    amounts = "1 amount" if explained.count == 1 else f"{explained.count:,} amounts"
    return console.print(
        f"\n{participant}: {Money(explained.total)} € in {amounts}{shown}", style="bold"
    )


def _print_explanation(explanation: Explanation, explained: Explained) -> None:
    what = (
        ACCOUNTS[explanation.account].letter,
        f"{explanation.account}/{explanation.charge}",
        explanation.entity,
        explanation.case,
    )
    when = (
        explanation.start.isoformat()
        if explanation.start
        else explanation.period or explanation.day
    )
    run = f" (in full, as of the {explanation.run} run)" if explanation.run else ""
    console.print(
        f"\n{when}  {' '.join(filter(None, what))}{run}: {Money(explanation.amount)} €",
        style="bold",
    )
    console.print(f"  {explanation.article}: {explanation.formula}")
    for name, figure in explanation.values.items():
        console.print(f"    {name} = {figure}")
    for position in explanation.inputs[:INPUTS_SHOWN]:
        event = explained.events[position]
        about = f" of {event.about}, revision {event.revision}" if event.about else ""
        console.print(
            f"    ← #{event.position} {event.type}{about} ({event.source}, id {event.id})",
            style="dim",
        )
    not_shown = len(explanation.inputs) - INPUTS_SHOWN
    if not_shown > 0:
        console.print(f"    ← and {not_shown:,} more events; --json lists them", style="dim")


@command(PANEL)
async def movements(
    month: MonthArgument,
    book: Annotated[str, typer.Option(help="The book of accounts.")] = GRID_CODE.name,
    as_json: Json = False,
) -> None:
    """The regulator's report: each account's movements by the decisions of a month (GC 11.2.2)."""
    chosen = book_named(book)
    term = month_named(month)
    async with projected() as connection:
        report = await movement_model.movements(connection, chosen, term)
    rows = [
        {"letter": ACCOUNTS[movement.account].letter, **movement.model_dump(mode="json")}
        for movement in report
    ]
    title = f"{chosen.title} accounts in {term}"
    if chosen is GRID_CODE:
        title += f", to be reported by {(term + 1).span.last_day}"
    print_records(
        title,
        rows,
        ("letter", "account"),
        ("opening", "income", "outgoings", "closing"),
        as_json=as_json,
    )
