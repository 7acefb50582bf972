"""Takes a batch of Kafka records into the log, each in its turn. Offsets are committed after the database."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import IllegalStateError

from consumers.backoff import Backoff
from consumers.ordering import AT_ONCE, Ordering, Turn, turn_of
from consumers.probe import Probe
from consumers.retention import Retention
from ledger.events.inputs import DECISION_TOPICS, Message, Topic
from ledger.events.reading import read
from ledger.log.batch import Reading, Receipt, reads_facts
from ledger.log.writer import Writer

HOLD_S = 0.05


@dataclass
class _Queue:
    """One partition's part of a batch. `offset` is the first that is not yet in the log."""

    partition: TopicPartition
    topic: Topic
    records: list[ConsumerRecord]
    turns: list[Turn]
    offset: int

    def before(self, limit: Turn) -> int:
        return next((count for count, turn in enumerate(self.turns) if turn >= limit), len(self.turns))

    def readings(self, count: int) -> list[Reading]:
        where, topic = f"{self.partition.topic}/{self.partition.partition}@", self.topic
        return [read(Message(own.value, f"{where}{own.offset}", own.headers, topic)) for own in self.records[:count]]


class Intake:
    def __init__(self, writer: Writer, probe: Probe, retention: Retention) -> None:
        self._writer, self._retention = writer, retention
        self._topics, self._ordering = probe.cluster.inputs, Ordering(probe)
        self._backoff = Backoff("intake")
        # Facts up to this turn have no decision left to wait for.
        self._cleared: Turn = AT_ONCE

    async def take(self, consumer: AIOKafkaConsumer, records: Sequence[ConsumerRecord]) -> None:
        """Never raises: whatever is not stored and committed is read again."""
        starts: dict[TopicPartition, int] = {}
        batches = {}
        for key, own in groupby(records, lambda record: (record.topic, record.partition)):
            batches[partition := TopicPartition(*key)] = list(own)
            starts[partition] = batches[partition][0].offset
        try:
            queues = [self._queue(partition, own) for partition, own in batches.items()]
            intact = [own for own in queues if await self._retention.allows(own.partition, own.offset)]
            await self._drain(consumer, intact)
            for queue in queues:
                await self._continue(consumer, queue)
            self._backoff.reset()
        except Exception as error:
            for partition, offset in starts.items():
                with suppress(IllegalStateError):  # it has another owner now, who starts from the commit
                    consumer.seek(partition, offset)
            await self._backoff.after(error)

    def _queue(self, partition: TopicPartition, records: list[ConsumerRecord]) -> _Queue:
        # By name, as a topic may have gained partitions since the start.
        topic = self._topics[TopicPartition(partition.topic, 0)]
        return _Queue(partition, topic, records, [turn_of(own, topic) for own in records], records[0].offset)

    async def _drain(self, consumer: AIOKafkaConsumer, queues: list[_Queue]) -> None:
        while queues := [own for own in queues if own.records]:
            facts = (own for own in queues if own.topic not in DECISION_TOPICS)
            after_cleared = (self._cleared[0], self._cleared[1] + 1)
            if ready := [(own, own.readings(count)) for own in facts if (count := own.before(after_cleared))]:
                await self._store(consumer, ready)
                continue
            first = min(queues, key=lambda own: own.turns[0])
            if not (count := first.before(await self._ordering.next_decision(besides=first.partition))):
                return
            if first.topic not in DECISION_TOPICS:
                self._cleared = max(first.turns[:count])
            elif readings := await self._decidable(first, count):
                await self._store(consumer, [(first, readings)])
            else:
                return

    async def _decidable(self, queue: _Queue, count: int) -> list[Reading]:
        """The decisions up to the first that still has facts to wait for."""
        readings = queue.readings(count)
        needing = [n for n, own in enumerate(readings) if reads_facts(own)]
        for number in needing:
            offset, last_read = queue.records[number].offset, queue.records[-1].offset
            if await self._ordering.next_fact(queue.partition, offset, last_read) < queue.turns[number]:
                return readings[:number]
        return readings

    async def _store(self, consumer: AIOKafkaConsumer, ready: list[tuple[_Queue, list[Reading]]]) -> None:
        report(await self._writer.append([reading for _, readings in ready for reading in readings]))
        for queue, readings in ready:
            queue.offset = queue.records[len(readings) - 1].offset + 1
            del queue.records[: len(readings)], queue.turns[: len(readings)]
            self._retention.reached(queue.partition, queue.offset)
        await consumer.commit({queue.partition: queue.offset for queue, _ in ready})

    async def _continue(self, consumer: AIOKafkaConsumer, queue: _Queue) -> None:
        # Also with nothing held: a rebalance may have moved the position past what was just committed.
        if await consumer.position(queue.partition) != queue.offset:
            consumer.seek(queue.partition, queue.offset)
        if queue.records:
            # Waiting here instead would starve the partitions that it waits for.
            consumer.pause(queue.partition)
            asyncio.get_running_loop().call_later(HOLD_S, _resume, consumer, queue.partition)


def _resume(consumer: AIOKafkaConsumer, partition: TopicPartition) -> None:
    with suppress(IllegalStateError):
        consumer.resume(partition)


def report(receipt: Receipt) -> None:
    log = structlog.get_logger()
    for rejection in receipt.rejected:
        log.warning("rejected", origin=rejection.message.origin, code=rejection.code.value, reason=rejection.reason)
    for origin, refusal in receipt.refused:
        log.warning("refused", origin=origin, code=refusal.code, reason=refusal.reason)
