"""Sends events to their topics so that the service takes them as if in the order given."""

import asyncio
import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from aiokafka import AIOKafkaProducer
from aiokafka.structs import RecordMetadata

from consumers.ordering import FOLLOWS_HEADER
from consumers.outbox import CONTENT_TYPE, DELIVERY_S
from consumers.probe import Probe
from ledger.events import limits
from ledger.events.inputs import DECISION_TOPICS, Event, Message, Topic
from ledger.events.reading import intended_topic, read
from ledger.events.rejections import Rejection
from ledger.log.batch import reads_facts
from ledger.rules.core.facts import Fact

IN_FLIGHT = 10_000
LOG_APPEND_TIME = 1


@dataclass
class Sent:
    count: int = 0
    # Sent all the same, unless too large for Kafka, so that the service stores and reports them.
    invalid: list[Rejection] = field(default_factory=list)


class Publisher:
    def __init__(self, producer: AIOKafkaProducer, probe: Probe) -> None:
        self._producer, self._probe = producer, probe
        self._acks: list[asyncio.Future[RecordMetadata]] = []
        self._lane: Topic | None = None  # the decision topic last written, or None for facts
        self._follows_ms = self._last_ms = 0
        self._after_run = False

    async def publish(self, messages: Iterable[Message]) -> Sent:
        sent = Sent()
        self._follows_ms = await self._last_waiting_decision_ms()
        for message in messages:
            reading = read(message)
            if isinstance(reading, Event):
                key = getattr(reading.data, reading.data.KEY) if isinstance(reading.data, Fact) else None
                await self._send(reading.data.TOPIC, reading.body, key)
                self._after_run |= reads_facts(reading)
            else:
                sent.invalid.append(reading)
                if len(message.value or b"") > limits.MESSAGE_BYTES:
                    continue
                await self._send(intended_topic(message) or Topic.METERING, message.value or b"", None)
            sent.count += 1
        await self._settle()
        return sent

    async def _send(self, topic: Topic, body: bytes, key: str | None) -> None:
        lane = topic if topic in DECISION_TOPICS else None
        if lane is not self._lane or len(self._acks) >= IN_FLIGHT:
            await self._settle()
            self._lane = lane
        headers = [CONTENT_TYPE]
        if lane is None and self._follows_ms:
            headers.append((FOLLOWS_HEADER, b"%d" % self._follows_ms))
        name = self._probe.cluster.settings.topic(topic)
        self._last_ms = time.time_ns() // 1_000_000
        ack = await self._producer.send(name, body, key and key.encode(), timestamp_ms=self._last_ms, headers=headers)
        self._acks.append(ack)

    async def _settle(self) -> None:
        """Wait for the acks, and then for the clock, so that what comes next has a later timestamp."""
        async with asyncio.timeout(DELIVERY_S):
            acknowledged = await asyncio.gather(*self._acks)
        if self._after_run and acknowledged:
            # Where the broker sets no time, aiokafka reports that of a batch's first record for all of them.
            last = acknowledged[-1]
            self._follows_ms = last.timestamp if last.timestamp_type == LOG_APPEND_TIME else self._last_ms
        self._acks, self._after_run = [], False
        await asyncio.sleep(0.002)

    async def _last_waiting_decision_ms(self) -> int:
        """Facts must not overtake a run that an earlier publisher requested, either."""
        deciding = self._probe.cluster.deciding
        ends, committed = await self._probe.ends(deciding), await self._probe.committed(deciding)
        last = [await self._probe.record_at(own, max(end - 1, committed[own]), end) for own, end in ends.items()]
        return max((record.timestamp for record in last if record), default=0)
