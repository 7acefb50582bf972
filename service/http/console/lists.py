"""The pages that list runs, statements and open items."""

from fastapi import Request, Response

from ledger.events.fields import Id, TermName
from ledger.log.queries import END
from ledger.reports.books import open_items
from ledger.rules.core.accounts import BookName
from ledger.rules.runs.kinds import RUN_KINDS
from service.http.console import paging
from service.http.console.pages import page, pages_router
from service.http.console.paging import PAGE_SIZE, Before, Filter, PageNumber
from service.http.reader import Reads

router = pages_router()


@router.get("/runs")
async def runs(
    request: Request,
    reader: Reads,
    period: Filter[TermName] = None,
    run: Filter[Id] = None,
    before: Before = END,
) -> Response:
    latest = await reader.run_headings(PAGE_SIZE + 1, before=before, period=period, run=run)
    listed = paging.newest_first(request, latest, before)
    return page(request, "runs", reader.caller, runs=listed, kinds=sorted(RUN_KINDS))


@router.get("/statements")
async def statements(
    request: Request,
    reader: Reads,
    participant: Filter[Id] = None,
    period: Filter[TermName] = None,
    before: Before = END,
) -> Response:
    latest = await reader.statements(period, participant, latest=PAGE_SIZE + 1, before=before)
    listed = paging.newest_first(request, latest, before)
    return page(request, "statements", reader.caller, statements=listed)


@router.get("/items")
async def items(
    request: Request,
    reader: Reads,
    participant: Filter[Id] = None,
    book: Filter[BookName] = None,
    unmatched: bool = False,
    number: PageNumber = 1,
) -> Response:
    participant = reader.caller.narrowed(participant)
    listed = await reader.ask(
        lambda timeline: open_items.items(
            timeline.now.state, None, participant, book, unmatched=unmatched
        )
    )
    return page(
        request,
        "items",
        reader.caller,
        unmatched=unmatched,
        today=reader.today,
        total=sum(item.open for item in listed.rows),
        items=paging.numbered(request, sorted(listed.rows, key=lambda item: item.due), number),
    )
