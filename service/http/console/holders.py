"""A page for each participant, and for each account."""

from collections import Counter

from fastapi import Request, Response

from ledger.events.fields import Id
from ledger.reports.books.account_statement import account_statement
from ledger.reports.participant import standing_of
from ledger.rules.core.accounts import AccountName
from service.documents.formats import day_if_given
from service.http.access import Staff
from service.http.console import paging
from service.http.console.pages import page, pages_router
from service.http.console.paging import Filter, PageNumber
from service.http.reader import Reads

router = pages_router()
LATEST_SHOWN = 12


@router.get("/participant")
async def participant_page(
    request: Request, reader: Reads, participant: Id, number: PageNumber = 1
) -> Response:
    reader.caller.narrowed(participant)
    standing = await reader.ask(
        lambda timeline: standing_of(timeline.now.state, participant, reader.today)
    )
    return page(
        request,
        "participant",
        reader.caller,
        participant=participant,
        standing=standing,
        today=reader.today,
        shown=LATEST_SHOWN,
        entities=paging.numbered(request, standing.entities, number),
        statements=await reader.statements(None, participant, latest=LATEST_SHOWN),
    )


@router.get("/account")
async def account_page(
    request: Request,
    reader: Reads,
    _: Staff,
    account: AccountName,
    participant: Filter[Id] = None,
    first_day: Filter[Id] = None,
    last_day: Filter[Id] = None,
    number: PageNumber = 1,
) -> Response:
    days = day_if_given(first_day), day_if_given(last_day)
    statement = await reader.ask(
        lambda timeline: account_statement(
            timeline.now.state, *days, account=account, participant=participant
        )
    )
    moved: Counter[str] = Counter()
    for entry in statement.rows:
        moved.update(debits=entry.debit or 0, credits=entry.credit or 0)
    return page(
        request,
        "account",
        reader.caller,
        name=account,
        statement=statement,
        moved=moved,
        entries=paging.numbered(request, statement.rows[::-1], number),
    )
