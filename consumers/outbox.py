"""The outbox: a checkpointed reader of the log. Each event goes out at least once, with the same id."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

import msgspec
from aiokafka import AIOKafkaProducer
from sqlalchemy.ext.asyncio import AsyncEngine

from consumers import OUTBOX_READER
from consumers.cluster import EVENTS, REJECTED, KafkaSettings, open_cluster
from ledger.events import limits
from ledger.log import queries
from ledger.log.database import Lock, driver_of, locked, reading
from ledger.log.rows import OUTGOING_KINDS, Kind, Row

CONTENT_TYPE = ("content-type", b"application/cloudevents+json")
MARKET_KEY = "market"
DELIVERY_S = 30


class Outbox:
    def __init__(self, engine: AsyncEngine, producer: AIOKafkaProducer, settings: KafkaSettings) -> None:
        self._engine, self._producer, self._settings = engine, producer, settings

    async def catch_up(self) -> None:
        async with reading(self._engine) as driver:
            position, head = await queries.checkpoint(driver, OUTBOX_READER) or 0, await queries.head(driver)
        while position < head.position:
            # The lock elects the single publisher. The checkpoint moves only after the broker's acks.
            async with locked(self._engine, Lock.PUBLISH) as connection:
                driver = await driver_of(connection)
                position = await queries.checkpoint(driver, OUTBOX_READER) or 0
                rows = await queries.page(driver, position, head.position, kinds=OUTGOING_KINDS)
                await self._send(rows)
                position = rows[-1].position if rows else max(position, head.position)
                await queries.set_checkpoint(driver, OUTBOX_READER, position)

    async def republish(self, first_position: int) -> int:
        """Send again from a position, leaving the checkpoint alone. Returns the number sent."""
        sent = 0
        async with reading(self._engine) as driver:
            head = await queries.head(driver)
            async for rows in queries.pages(driver, first_position - 1, head.position, OUTGOING_KINDS):
                await self._send(rows)
                sent += len(rows)
        return sent

    async def _send(self, rows: Sequence[Row]) -> None:
        events, rejected = self._settings.topic(EVENTS), self._settings.topic(REJECTED)
        # An idempotent producer retries for ever, and would hold the lock against a healthy process.
        async with asyncio.timeout(DELIVERY_S):
            acks = [
                await self._producer.send(
                    rejected if row.kind == Kind.REJECTION else events,
                    within_limit(row),
                    key=(row.subject or MARKET_KEY).encode(),
                    headers=[CONTENT_TYPE],
                )
                for row in rows
            ]
            await asyncio.gather(*acks)


@asynccontextmanager
async def open_outbox(engine: AsyncEngine, settings: KafkaSettings) -> AsyncIterator[Outbox]:
    async with open_cluster(settings) as cluster, cluster.producer() as producer:
        yield Outbox(engine, producer, settings)


def within_limit(row: Row) -> bytes:
    """The stored bytes. One too large for Kafka would block all behind it, so its bulkiest fields are cut."""
    if len(row.body) <= limits.MESSAGE_BYTES:
        return row.body
    event = row.event
    data: dict[str, Any] = event["data"]
    shortened = data["shortened"] = []
    while len(body := msgspec.json.encode(event)) > limits.MESSAGE_BYTES:
        name = max(data, key=lambda field: len(msgspec.json.encode(data[field])))
        keep = len(data[name]) // 8 * 4  # a multiple of four keeps base64 whole
        data[name] = dict(list(data[name].items())[:keep]) if isinstance(data[name], dict) else data[name][:keep]
        if name not in shortened:
            shortened.append(name)
    return body
