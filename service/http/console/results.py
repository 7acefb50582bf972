"""The pages of a period's results: its runs, a statement, and an explanation."""

from collections import Counter, defaultdict
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from fastapi import Request
from fastapi.responses import Response

from ledger.errors import NotFoundError
from ledger.events.fields import Id, TermName
from ledger.log.views import Timeline
from ledger.periods import Term, Week, parse_term
from ledger.reports import week as week_reports
from ledger.reports.assumptions import Assumed, described
from ledger.reports.run_details import latest_runs
from ledger.reports.statement import FullStatement, full_statement
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.runs.kinds import RUN_KINDS
from ledger.rules.runs.results import Runs, SettlementPreviewed
from projections.runs import ListedRun
from projections.statements import run_of
from service.http.console import charts
from service.http.console.pages import page, pages_router
from service.http.reader import PublicRun, Reads

router = pages_router()
LARGEST_SHOWN = 100
MOST_RUNS = 100  # of one period
_Rows = list[tuple[date | datetime, Counter[str]]]


@router.get("/periods/{period}")
async def period_page(request: Request, reader: Reads, period: TermName) -> Response:
    runs = await reader.runs(period)
    if not runs:
        raise NotFoundError(f"{period} has had no run")
    # By participant and the run's position.
    nets: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for issued in await reader.statements(period):
        nets[issued.participant][run_of(issued, runs).position] = issued.net
    term = parse_term(period)
    week = None
    if isinstance(term, Week):
        week = await reader.desks.work_out(_week, term, reader.participant)
    return page(
        request,
        "period",
        reader.caller,
        term=term,
        runs=runs,
        nets=dict(sorted(nets.items())),
        week=week,
        assumed=_assumed(runs),
    )


def _assumed(runs: list[ListedRun | PublicRun]) -> list[Assumed]:
    """By the last run of each family."""
    standing = [run for run in runs if not run.reversed and not run.reverses]
    standing.sort(key=lambda run: not run.preview)
    latest = {RUN_KINDS[run.run].family: run for run in standing}
    return [one for run in latest.values() for one in described(run.assumptions, run.run)]


def _week(timeline: Timeline, week: Week, participant: str | None) -> dict[str, Any] | None:
    standing = latest_runs(timeline, week, None)
    if not standing:
        return None  # its runs are reversed
    [latest] = standing
    curves = timeline.answers.get_or_make(
        (week_reports.Curves, latest.read_upto, participant),
        lambda: week_reports.curves(timeline.as_read_by(latest), week, participant),
    )
    runs = pairwise(timeline.now.state[Runs].of(week))
    changes = [
        (
            before.run,
            after.run,
            week_reports.causes_between_runs(timeline, week, before, after, participant),
        )
        for before, after in runs
    ]
    return {
        "run": latest.run,
        "is_preview": isinstance(latest, SettlementPreviewed),
        "prices": charts.week_chart(week.span, curves.imbalance_price, bars=False),
        "imbalances": charts.week_chart(week.span, curves.imbalance_wh, bars=True),
        "days": {
            day: [
                (
                    week.span.instant(index),
                    curves.imbalance_price[index],
                    curves.imbalance_wh[index],
                )
                for index in range(periods.start, periods.stop)
            ]
            for day, periods in week.span.days.items()
        },
        "changes": changes,
    }


def _amounts_by_time(in_full: FullStatement, day: date | None) -> _Rows:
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


def _statement(
    timeline: Timeline, participant: str, term: Term, run: str | None, day: date | None
) -> tuple[FullStatement, _Rows]:
    """The statement keeps only the lines that belong to no period. The rows sum the others."""
    in_full = full_statement(timeline, participant, term, run, quantities=False)
    rows = _amounts_by_time(in_full, day)
    in_full.lines = [line for line in in_full.lines if not line.start]
    return in_full, rows


@router.get("/statement")
async def statement(
    request: Request,
    reader: Reads,
    participant: Id,
    period: TermName,
    run: Id | None = None,
    day: date | None = None,
) -> Response:
    reader.caller.narrowed(participant)
    in_full, rows = await reader.desks.work_out(
        _statement, participant, parse_term(period), run, day
    )
    accounts_used = {account for _, by_account in rows for account in by_account}
    headings = await reader.run_headings(MOST_RUNS, period=period)
    run_names = [heading.run for heading in reversed(headings)]
    return page(
        request,
        "statement",
        reader.caller,
        statement=in_full,
        run=run,
        day=day,
        rows=rows,
        columns=[account for account in ACCOUNTS if account in accounts_used],
        whole=in_full.lines,
        other_runs=list(dict.fromkeys(run_names)),
    )


@router.get("/explain")
async def explanation(
    request: Request, reader: Reads, participant: Id, period: Id, run: Id | None = None
) -> Response:
    explained = await reader.explain(participant, period, run, LARGEST_SHOWN)
    return page(request, "explain", reader.caller, explained=explained, period=period)
