"""The console's first page."""

from dataclasses import dataclass
from datetime import date

from fastapi import Request, Response

from ledger.reports.agenda import Due, agenda, nearest, weeks_to_settle
from ledger.reports.books.open_items import items
from ledger.rules.balancing.accounts import BALANCING, WEEKLY_POOL
from ledger.rules.core.accounts import ACCOUNTS, BOOKS, BookName
from ledger.rules.core.context import View
from ledger.rules.runs.objections import Objections
from service.http.console.pages import page, pages_router
from service.http.reader import Reads

router = pages_router()
DEADLINES_SHOWN = 6
RUNS_SHOWN = 10


@dataclass
class ToDo:
    weeks: list[str]
    overdue: int
    unmatched: int
    objections: int
    deadlines: list[Due]


def _to_do(view: View, today: date, participant: str | None) -> ToDo:
    deadlines = agenda(view, today, (date.max - today).days, participant)
    objections = view.state[Objections].values()
    open_ones = [objection for objection in objections if objection.status == "open"]
    payments = items(view.state, None, unmatched=True).rows
    return ToDo(
        weeks=weeks_to_settle(deadlines),
        overdue=sum(
            due.status == "overdue" and participant in (None, due.participant) for due in deadlines
        ),
        unmatched=sum(participant in (None, payment.participant) for payment in payments),
        objections=sum(participant in (None, objection.participant) for objection in open_ones),
        deadlines=nearest(deadlines, DEADLINES_SHOWN),
    )


@router.get("/")
async def overview(request: Request, reader: Reads, book: BookName = BALANCING.name) -> Response:
    balances = await reader.balances(book=BOOKS[book])
    amounts = balances.accounts
    if reader.participant:
        # A participant sees its own side of each account.
        amounts = {account: -amount for account, amount in amounts.items()}
    pooled = [account for account in amounts if ACCOUNTS[account].pool == WEEKLY_POOL]
    register = await reader.participants(reader.today)
    return page(
        request,
        "overview",
        reader.caller,
        book=BOOKS[book],
        amounts=amounts,
        pooled=pooled,
        pooled_cents=sum(amounts[account] for account in pooled),
        owed=balances.participants,
        register={registered.participant: registered for registered in register},
        runs=await reader.run_headings(RUNS_SHOWN),
        to_do=await reader.ask(
            lambda timeline: _to_do(timeline.now, reader.today, reader.participant)
        ),
        chain=await request.app.state.chain.latest(),
    )
