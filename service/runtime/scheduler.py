"""Requests previews and runs on the day they fall due, through the commands topic like anyone else."""

import asyncio
from datetime import UTC, date, datetime, time

import msgspec
from sqlalchemy.ext.asyncio import AsyncEngine

from consumers.kafka.publisher import publish
from consumers.kafka.settings import KafkaSettings
from ledger.events.inputs import Message
from ledger.log.views import consult
from ledger.periods import MARKET_ZONE, market_day
from ledger.reports.agenda import agenda
from ledger.rules.calendar.timetable import PROVISIONAL, RESULTS
from ledger.rules.core.context import View
from ledger.rules.runs.objections import Objections
from ledger.rules.runs.request import SettlementRequested

SOURCE = "settlement-ledger/scheduler"
CHECK_S = 60


def requests_due(view: View, today: date) -> list[bytes]:
    """The same bytes from every process all day, so each is decided once. A refused run is tried again tomorrow."""
    due = [(item.period, item.run, item.step) for item in agenda(view, today, days_ahead=0)]
    requests = []
    for period, run, step in due:
        objected = any(own.status == "open" for own in view.state[Objections].to_run(period, run))
        if (step == RESULTS and not objected) or (
            step == PROVISIONAL and (period, run, RESULTS) not in due
        ):
            envelope = {
                "specversion": "1.0",
                "id": f"{period}/{run}/{step}/{today}",
                "source": SOURCE,
            }
            data = {"period": period, "run": run, "preview": step == PROVISIONAL}
            midnight = datetime.combine(today, time(), MARKET_ZONE)
            requests.append(
                {**envelope, "type": SettlementRequested.TYPE, "time": midnight, "data": data}
            )
    return [msgspec.json.encode(request) for request in requests]


class Scheduler:
    def __init__(self, engine: AsyncEngine, kafka: KafkaSettings) -> None:
        self._engine, self._kafka = engine, kafka
        self._sent: set[bytes] = set()

    async def request_due(self, today: date) -> None:
        due = await consult(self._engine, lambda timeline: requests_due(timeline.now, today))
        if new := [Message(request, SOURCE) for request in due if request not in self._sent]:
            await publish(self._kafka, new)
        self._sent = set(due)

    async def step(self) -> None:
        await self.request_due(market_day(datetime.now(UTC)))
        await asyncio.sleep(CHECK_S)
