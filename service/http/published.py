"""What a run tells everyone."""

from fastapi import APIRouter, Response

from ledger.events.fields import Id, TermName
from ledger.log.views import Timeline
from ledger.periods import Week, parse_term
from ledger.reports.assumptions import Assumed, assumptions_of, every_assumption
from ledger.reports.public_report import PublicReport, public_report
from service.documents import public_report_files
from service.documents.formats import week_named
from service.documents.spreadsheets import Format, Locale
from service.http.api import CsvLocale, as_file
from service.http.reader import Reads

router = APIRouter(prefix="/api")


@router.get("/public-report", response_model=PublicReport)
async def report(
    reader: Reads,
    period: TermName,
    run: Id | None = None,
    format: Format = "json",
    locale: CsvLocale = "en",
) -> Response:
    """Each period's prices, activated energy, system deviation and uplift rates, as of a run."""
    week = week_named(period)
    content = await reader.desks.work_out(_report_file, week, run, format, locale)
    return as_file(content, f"public-report-{week}", format)


def _report_file(
    timeline: Timeline, week: Week, run: str | None, file_format: Format, locale: Locale
) -> bytes:
    return public_report_files.render(public_report(timeline, week, run), file_format, locale)


@router.get("/assumptions")
async def assumptions(
    reader: Reads, period: TermName | None = None, run: Id | None = None
) -> list[Assumed]:
    """Which of a period's amounts rest on an assumption. With no period, every assumption."""
    if period is None:
        return every_assumption()
    return await reader.ask(lambda timeline: assumptions_of(timeline, parse_term(period), run))
