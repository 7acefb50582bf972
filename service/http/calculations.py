"""Routes that work something out from a file, or into one. None of them stores anything."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from consumers.files.figures import Volume, by_month, parse_figures
from consumers.files.hints import DateOrder, DecimalMark, Hints, encoding_named
from consumers.files.instants import zone_named
from consumers.files.received import read_received
from ledger.events.fields import Id, TermName
from ledger.log.views import Timeline
from ledger.periods import Week
from ledger.reports.check.own_market import Options
from ledger.reports.check.result import Checked
from ledger.reports.check.result import check as check_bill
from ledger.reports.public_report import public_report
from ledger.reports.rates import tariff_for
from ledger.reports.reconcile import Difference
from ledger.reports.statement import full_statement
from ledger.rules.balancing.fee.revenue import Costs
from ledger.rules.balancing.fee.tariff import Tariff
from ledger.rules.grid_code.special_guarantee import SpecialGuarantee, Tables
from ledger.rules.register.entities import holdings
from service.documents import check_files, public_report_files, statement_files
from service.documents.check_inputs import CheckFiles
from service.documents.etmear_file import as_records, name_and_content
from service.documents.formats import month_named, week_named
from service.documents.reconciling import reconciled
from service.documents.spreadsheets import Format
from service.http.access import Anyone, Staff
from service.http.api import On, as_file
from service.http.events import BODY_BYTES, read_body
from service.http.reader import Reads

router = APIRouter(prefix="/api")
_BODY = "the body"


class TariffFigures(BaseModel):
    costs: Costs
    volumes: list[Volume] | None = Field(None, description="Default: the ledger's fee runs.")


BODIES = (TariffFigures, Tables)


def _takes(model: type[BaseModel] | None = None) -> dict[str, Any]:
    """For OpenAPI: a JSON body of this model, or else a file as it is."""
    content: dict[str, Any] = {"application/octet-stream": {}}
    if model:
        schema = {"$ref": f"#/components/schemas/in.{model.__name__}"}
        content = {"application/json": {"schema": schema}}
    return {"requestBody": {"required": True, "content": content}}


def _hints(
    timezone: Id | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    encoding: Id | None = None,
    sheet: Id | None = None,
) -> Hints:
    return Hints(
        timezone=zone_named(timezone) if timezone else None,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding_named(encoding) if encoding else None,
        sheet=sheet,
    )


@router.post("/reconcile", openapi_extra=_takes())
async def reconcile(
    request: Request,
    reader: Reads,
    hints: Annotated[Hints, Depends(_hints)],
    participant: Id | None = None,
    period: TermName | None = None,
    run: Id | None = None,
) -> list[Difference]:
    """Where a received statement, as XLSX, CSV or JSON, differs from this ledger's figures."""
    participant = reader.caller.narrowed(participant)
    content = await read_body(request, BODY_BYTES)
    return await reader.desks.work_out(_differences, content, hints, participant, period, run)


def _differences(
    timeline: Timeline,
    content: bytes,
    hints: Hints,
    participant: str | None,
    period: str | None,
    run: str | None,
) -> list[Difference]:
    received = read_received(content, _BODY, hints)
    _, differences = reconciled(timeline, received, participant, period, run)
    return differences


@router.post("/tariff", openapi_extra=_takes(TariffFigures))
async def tariff(request: Request, reader: Reads, _: Staff) -> Tariff:
    """A year's required revenue, its two fee rates, and the comparison with the 50/50 method."""
    return await reader.desks.work_out(_tariff, await read_body(request, BODY_BYTES))


def _tariff(timeline: Timeline, content: bytes) -> Tariff:
    figures = parse_figures(content, _BODY, TariffFigures)
    volumes = None if figures.volumes is None else by_month(figures.volumes)
    return tariff_for(timeline.now, figures.costs, volumes)


@router.post("/special-guarantee", openapi_extra=_takes(Tables))
async def special_guarantee(request: Request, _: Anyone) -> SpecialGuarantee:
    """A special guarantee, from its tables as JSON or TOML."""
    tables = parse_figures(await read_body(request, 1_000_000), _BODY, Tables)
    return tables.special_guarantee()


@router.get("/etmear-file", response_class=Response)
async def etmear_file(reader: Reads, _: Staff, month: Id, on: On = None) -> Response:
    """The TSO's ETMEAR file for a month's high-voltage levy, as produced on a day."""
    term, day = month_named(month), reader.day(on)
    name, content = await reader.ask(lambda timeline: name_and_content(timeline.now, term, day))
    download = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=download, media_type="application/octet-stream")


@router.post("/etmear-lines", openapi_extra=_takes())
async def etmear_lines(
    request: Request, _: Anyone, name: Annotated[Id, Query(description="The file's name.")]
) -> list[dict[str, str]]:
    """The lines of an ETMEAR file."""
    return await asyncio.to_thread(as_records, await read_body(request, BODY_BYTES), name)


@router.post("/check", openapi_extra=_takes(), response_model=Checked)
async def check(
    request: Request,
    reader: Reads,
    hints: Annotated[Hints, Depends(_hints)],
    participant: Id,
    period: TermName,
    run: Id | None = None,
    format: Format = "json",
) -> Response:
    """A participant's own data for a week, as a file or a ZIP, against its statement and the
    public report.
    """
    reader.caller.narrowed(participant)
    week = week_named(period)
    content = await read_body(request, BODY_BYTES)
    found = await reader.desks.work_out(_check, content, hints, participant, week, run, format)
    return as_file(found, f"check-{participant}-{week}", format)


def _check(
    timeline: Timeline,
    content: bytes,
    hints: Hints,
    participant: str,
    week: Week,
    run: str | None,
    file_format: Format,
) -> bytes:
    statement = full_statement(timeline, participant, week, run)
    report = public_report(timeline, week, run)
    files = CheckFiles()
    files.add_own(content, _BODY, hints)
    files.add_report(public_report_files.render(report, "csv"), "the report", Hints())
    files.add_statement(statement_files.render(statement, "json"), "the statement", Hints())
    registered = {
        holding.entity: holding.kind
        for holding in holdings(timeline.now.state, week.span)
        if holding.participant == participant
    }
    options = Options(participant, files.kinds, registered=registered)
    return check_files.render(check_bill(files.inputs(), options, week), file_format)
