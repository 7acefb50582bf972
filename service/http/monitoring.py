"""Health, readiness and Prometheus metrics."""

from collections.abc import Iterable

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily

from consumers import OUTBOX_READER
from ledger.log import queries
from ledger.log.database import DATABASE_ERRORS, connected, driver_of, reading
from projections import rejections, runner
from service.http.access import Staff
from service.workers import Workers

router = APIRouter()


@router.get("/health")
async def health() -> dict[str, str]:
    """The process answers. Needs no token."""
    return {"status": "alive"}


@router.get("/ready", responses={503: {"description": "`failing` names what is not working."}})
async def ready(request: Request, response: Response) -> dict[str, list[str]]:
    """PostgreSQL and Kafka are in use, and no offsets are lost. Needs no token."""
    workers: Workers = request.app.state.workers
    failing = sorted(workers.problems)
    try:
        async with reading(workers.engine) as driver:
            await queries.head(driver)
    except DATABASE_ERRORS:
        failing.append("database")
    response.status_code = 503 if failing else 200
    return {"failing": failing}


class _Snapshot(list[Metric]):
    def collect(self) -> Iterable[Metric]:
        return self


@router.get("/metrics", response_class=Response)
async def metrics(request: Request, _: Staff) -> Response:
    """In Prometheus's text format."""
    workers: Workers = request.app.state.workers
    async with connected(workers.engine) as connection:
        driver = await driver_of(connection)
        projected, sent = [await queries.checkpoint(driver, name) or 0 for name in (runner.READER, OUTBOX_READER)]
        head, turned_down = (await queries.head(driver)).position, await rejections.counts(connection)
    lag = GaugeMetricFamily("ledger_consumer_lag", "Offsets not yet committed.", labels=["topic", "partition"])
    for name, behind in workers.backlog.items():
        lag.add_metric(name.split("/"), behind)
    rejected = CounterMetricFamily("ledger_rejections", "Rejections and refusals in the log.", labels=["type", "code"])
    for labels, count in turned_down.items():
        rejected.add_metric(labels, count)
    runs = SummaryMetricFamily("ledger_run_seconds", "This process's runs, from lock to commit.")
    runs.add_metric([], workers.writer.runs, workers.writer.run_seconds)
    gauges = (
        ("ledger_log_position", "The head of the log.", head),
        ("ledger_projection_lag", "Positions not yet projected.", head - projected),
        ("ledger_outbox_lag", "Positions not yet published.", head - sent),
        ("ledger_offsets_lost", "1 while Kafka has deleted unread records.", "retention" in workers.problems),
    )
    snapshot = _Snapshot([lag, rejected, runs, *(GaugeMetricFamily(*gauge) for gauge in gauges)])
    return Response(generate_latest(snapshot), media_type=CONTENT_TYPE_LATEST)
