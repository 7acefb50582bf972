"""The FastStream subscriber of all input topics."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import ConsumerRecord
from faststream import AckPolicy
from faststream.kafka import KafkaBroker
from faststream.message import StreamMessage

from consumers.cluster import REQUEST_TIMEOUT_MS
from consumers.intake import Intake
from consumers.probe import Probe
from consumers.retention import Retention
from ledger.events.inputs import Topic
from ledger.log.writer import Writer

BATCH_RECORDS = 5_000

Records = tuple[ConsumerRecord, ...]


# FastStream's own parser raises on a tombstone, bad JSON or a header that is not UTF-8, and the whole
# batch is lost. These two hand the records over untouched, and cannot raise.
async def _parse(records: Records) -> StreamMessage[Records]:
    return StreamMessage(raw_message=records, body=b"")


async def _decode(message: StreamMessage[Records]) -> Any:
    return message.raw_message


class Subscriber:
    def __init__(self, probe: Probe, writer: Writer, retention: Retention) -> None:
        self._probe, self._retention = probe, retention
        self._intake = Intake(writer, probe, retention)
        settings = probe.cluster.settings
        self._broker = KafkaBroker(
            settings.bootstrap,
            security=settings.security,
            request_timeout_ms=REQUEST_TIMEOUT_MS,
            logger=logging.getLogger("subscriber"),
            log_level=logging.DEBUG,
            apply_types=False,
            graceful_timeout=60,
        )
        self._subscription = self._broker.subscriber(
            *map(settings.topic, Topic),
            group_id=settings.group,
            batch=True,
            max_records=BATCH_RECORDS,
            batch_timeout_ms=20,
            fetch_max_wait_ms=50,
            ack_policy=AckPolicy.MANUAL,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=settings.session_timeout_ms,
            heartbeat_interval_ms=min(1000, settings.session_timeout_ms // 4),
            parser=_parse,
            decoder=_decode,
            no_reply=True,
        )
        self._subscription(self._handle)

    async def _handle(self, records: Records) -> None:
        await self._intake.take(self._subscription.consumer, records)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out, the batch in hand is finished and committed."""
        try:
            await self._broker.start()
            yield
        finally:
            await self._broker.stop()

    async def watch(self) -> None:
        """Look for lost offsets, which no batch would show on a partition that is now empty."""
        consumer = self._subscription.consumer
        assert consumer is not None
        skips = await self._retention.inspect(self._probe.cluster.inputs)
        if own := {partition: offset for partition, offset in skips.items() if partition in consumer.assignment()}:
            await consumer.commit(own)
