"""The console's pages."""

from collections import Counter, defaultdict
from datetime import date
from itertools import pairwise
from typing import Any
from urllib.parse import parse_qs

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from ledger.errors import NotFoundError
from ledger.events.fields import Id, TermName
from ledger.log.views import Timeline
from ledger.periods import Week, parse_term
from ledger.reports import week as week_reports
from ledger.reports.agenda import next_deadlines
from ledger.reports.explain import latest_runs
from ledger.rules.balancing.accounts import BALANCING, WEEKLY_POOL
from ledger.rules.clearing.deficits.case import Case
from ledger.rules.core.accounts import ACCOUNTS, BOOKS, BookName
from ledger.rules.runs.results import Runs
from service.documents.formats import day_or_today
from service.documents.waterfall import cover_steps, money_back
from service.http import charts
from service.http.access import COOKIE, same_site
from service.http.events import read_body
from service.http.pages import page
from service.http.reader import Reads

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
LARGEST_SHOWN = 100


@router.get("/")
async def overview(request: Request, reader: Reads, book: BookName = BALANCING.name) -> Response:
    today, found = day_or_today(None), await reader.balances(book=BOOKS[book])
    deadlines = await reader.ask(
        lambda timeline: next_deadlines(timeline.now, today, 6, reader.own)
    )
    # A participant sees its own side of each account.
    amounts = {name: -amount if reader.own else amount for name, amount in found.accounts.items()}
    return page(
        request,
        "overview",
        reader.caller,
        book=BOOKS[book],
        books=BOOKS,
        amounts=amounts,
        pooled=[name for name in amounts if ACCOUNTS[name].pool == WEEKLY_POOL],
        owed=found.participants,
        register={own.participant: own for own in await reader.participants(today)},
        runs=(await reader.runs())[::-1],
        deadlines=deadlines,
        chain=await request.app.state.chain.latest(),
    )


@router.get("/periods/{period}")
async def period_page(request: Request, reader: Reads, period: TermName) -> Response:
    if not (runs := await reader.runs(period)):
        raise NotFoundError(f"{period} has had no run")
    nets: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for own in await reader.statements(period):
        run = next(run for run in runs if run["position"] > own["position"] or run is runs[-1])
        nets[own["participant"]][run["position"]] = own["net"]
    term = parse_term(period)
    week = (
        await reader.ask(lambda timeline: _week(timeline, term, reader.own))
        if isinstance(term, Week)
        else None
    )
    return page(
        request,
        "period",
        reader.caller,
        term=term,
        runs=runs,
        nets=dict(sorted(nets.items())),
        week=week,
    )


def _week(timeline: Timeline, week: Week, own: str | None) -> dict[str, Any]:
    [latest] = latest_runs(timeline, week, None)
    curves = week_reports.curves(timeline.as_read_by(latest), week, own)
    runs = pairwise(timeline.now.state[Runs].of(week))
    changes = [
        (before.run, after.run, week_reports.causes(timeline, week, before, after, own))
        for before, after in runs
    ]
    return {
        "run": latest.run,
        "prices": charts.week_chart(week.span, curves.imbalance_price, bars=False),
        "imbalances": charts.week_chart(week.span, curves.imbalance_wh, bars=True),
        "changes": changes,
    }


@router.get("/statement")
async def statement(
    request: Request,
    reader: Reads,
    participant: Id,
    period: TermName,
    run: Id | None = None,
    day: date | None = None,
) -> Response:
    found = await reader.statement(participant, parse_term(period), run)
    # By day; or, within the day asked for, by period. The key keeps the two autumn hours apart.
    rows: defaultdict[tuple[float, Any], Counter[str]] = defaultdict(Counter)
    for line in found.lines:
        if line.start and day in (None, line.start.date()):
            row = rows[(line.start.timestamp(), line.start) if day else (0, line.start.date())]
            for name, amount in line.amounts.items():
                row[name.partition("/")[0]] += amount
    return page(
        request,
        "statement",
        reader.caller,
        statement=found,
        run=run,
        day=day,
        rows=[(key[1], rows[key]) for key in sorted(rows)],
        columns=[name for name in ACCOUNTS if any(name in row for row in rows.values())],
        whole=[line for line in found.lines if not line.start],
        other_runs=list(dict.fromkeys(own["run"] for own in await reader.runs(period))),
    )


@router.get("/explain")
async def explanation(
    request: Request, reader: Reads, participant: Id, period: Id, run: Id | None = None
) -> Response:
    found = await reader.explain(participant, period, run)
    return page(
        request,
        "explain",
        reader.caller,
        found=found,
        period=period,
        shown=found.largest(LARGEST_SHOWN),
    )


@router.get("/deficits")
async def deficits(request: Request, reader: Reads, case: Id | None = None) -> Response:
    found = await reader.deficits(case)
    drawn = {
        o.case: (charts.waterfall(cover_steps(o), o.loss), money_back(o))
        for o in found
        if isinstance(o, Case)
    }
    return page(request, "deficits", reader.caller, cases=found, drawn=drawn)


@router.get("/rejections")
async def rejections(request: Request, reader: Reads) -> Response:
    return page(
        request, "rejections", reader.caller, found=await reader.rejections(newest=True, limit=200)
    )


@router.post("/login")
async def log_in(request: Request) -> Response:
    same_site(request)
    token = (
        parse_qs((await read_body(request, 4_096)).decode(errors="replace"))
        .get("token", [""])[0]
        .strip()
    )
    if not request.app.state.tokens.caller(token):
        return page(request, "login", None, 401, failed=True)
    response = RedirectResponse("/", 303)
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=secure)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    same_site(request)
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE)
    return response
