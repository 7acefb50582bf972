"""The console's pages."""

from collections import Counter, defaultdict
from datetime import date, datetime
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
from ledger.reports.statement import FullStatement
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
    today = day_or_today(None)
    balances = await reader.balances(book=BOOKS[book])
    deadlines = await reader.ask(
        lambda timeline: next_deadlines(timeline.now, today, 6, reader.participant)
    )
    amounts = balances.accounts
    if reader.participant:
        # A participant sees its own side of each account.
        amounts = {account: -amount for account, amount in amounts.items()}
    pooled = [account for account in amounts if ACCOUNTS[account].pool == WEEKLY_POOL]
    register = await reader.participants(today)
    runs = await reader.runs()
    return page(
        request,
        "overview",
        reader.caller,
        book=BOOKS[book],
        books=BOOKS,
        amounts=amounts,
        pooled=pooled,
        pooled_cents=sum(amounts[account] for account in pooled),
        owed=balances.participants,
        register={registered.participant: registered for registered in register},
        runs=list(reversed(runs)),
        deadlines=deadlines,
        chain=await request.app.state.chain.latest(),
    )


@router.get("/periods/{period}")
async def period_page(request: Request, reader: Reads, period: TermName) -> Response:
    runs = await reader.runs(period)
    if not runs:
        raise NotFoundError(f"{period} has had no run")
    # By participant and the run's position. A run's own event follows its statements in the log.
    nets: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for issued in await reader.statements(period):
        later_runs = (run for run in runs if run.position > issued.position)
        its_run = next(later_runs, runs[-1])
        nets[issued.participant][its_run.position] = issued.net
    term = parse_term(period)
    week = None
    if isinstance(term, Week):
        week = await reader.ask(lambda timeline: _week(timeline, term, reader.participant))
    return page(
        request,
        "period",
        reader.caller,
        term=term,
        runs=runs,
        nets=dict(sorted(nets.items())),
        week=week,
    )


def _week(timeline: Timeline, week: Week, participant: str | None) -> dict[str, Any] | None:
    standing = latest_runs(timeline, week, None)
    if not standing:
        return None  # its runs are reversed
    [latest] = standing
    curves = week_reports.curves(timeline.as_read_by(latest), week, participant)
    runs = pairwise(timeline.now.state[Runs].of(week))
    changes = [
        (before.run, after.run, week_reports.causes(timeline, week, before, after, participant))
        for before, after in runs
    ]
    return {
        "run": latest.run,
        "prices": charts.week_chart(week.span, curves.imbalance_price, bars=False),
        "imbalances": charts.week_chart(week.span, curves.imbalance_wh, bars=True),
        "changes": changes,
    }


def _amounts_by_time(
    in_full: FullStatement, day: date | None
) -> list[tuple[date | datetime, Counter[str]]]:
    """Each account's amounts by day; or, within the day asked for, by period."""
    # The timestamp in the key keeps apart the two hours that share a name in autumn.
    rows: defaultdict[tuple[float, date], Counter[str]] = defaultdict(Counter)
    for line in in_full.lines:
        if not line.start or day not in (None, line.start.date()):
            continue
        key = (line.start.timestamp(), line.start) if day else (0, line.start.date())
        by_account = rows[key]
        for account_and_charge, amount in line.amounts.items():
            account, _, _ = account_and_charge.partition("/")
            by_account[account] += amount
    return [(when, rows[timestamp, when]) for timestamp, when in sorted(rows)]


@router.get("/statement")
async def statement(
    request: Request,
    reader: Reads,
    participant: Id,
    period: TermName,
    run: Id | None = None,
    day: date | None = None,
) -> Response:
    in_full = await reader.statement(participant, parse_term(period), run)
    rows = _amounts_by_time(in_full, day)
    accounts_used = {account for _, by_account in rows for account in by_account}
    run_names = [listed.run for listed in await reader.runs(period)]
    return page(
        request,
        "statement",
        reader.caller,
        statement=in_full,
        run=run,
        day=day,
        rows=rows,
        columns=[account for account in ACCOUNTS if account in accounts_used],
        whole=[line for line in in_full.lines if not line.start],
        other_runs=list(dict.fromkeys(run_names)),
    )


@router.get("/explain")
async def explanation(
    request: Request, reader: Reads, participant: Id, period: Id, run: Id | None = None
) -> Response:
    explained = await reader.explain(participant, period, run)
    return page(
        request,
        "explain",
        reader.caller,
        explained=explained,
        period=period,
        shown=explained.largest(LARGEST_SHOWN),
    )


@router.get("/deficits")
async def deficits(request: Request, reader: Reads, case: Id | None = None) -> Response:
    cases = await reader.deficits(case)
    whole_cases = [seen for seen in cases if isinstance(seen, Case)]
    return page(
        request,
        "deficits",
        reader.caller,
        cases=cases,
        waterfalls={
            default.case: charts.waterfall(cover_steps(default), default.loss)
            for default in whole_cases
        },
        money_back={default.case: money_back(default) for default in whole_cases},
    )


@router.get("/rejections")
async def rejections(request: Request, reader: Reads) -> Response:
    latest = await reader.rejections(newest=True, limit=200)
    return page(request, "rejections", reader.caller, rejections=latest)


@router.post("/login")
async def log_in(request: Request) -> Response:
    same_site(request)
    body = await read_body(request, 4_096)
    form = parse_qs(body.decode(errors="replace"))
    token = form["token"][0].strip() if "token" in form else ""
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
