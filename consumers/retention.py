"""Records that Kafka deleted before the group read them. They raise an alarm, and are never skipped silently."""

from collections.abc import Collection

import structlog
from aiokafka import TopicPartition

from consumers.probe import Probe
from ledger.events.inputs import Message
from ledger.events.rejections import Rejection, RejectionCode
from ledger.log.writer import Writer


class Retention:
    """`accepted` holds the losses that an operator has accepted, each as topic/partition@offset."""

    def __init__(self, probe: Probe, writer: Writer, accepted: Collection[str] = ()) -> None:
        self._probe, self._writer, self._accepted = probe, writer, accepted
        self._next: dict[TopicPartition, int] = {}
        self.alarms: dict[TopicPartition, str] = {}

    def reached(self, partition: TopicPartition, offset: int) -> None:
        self._next[partition] = offset

    async def allows(self, partition: TopicPartition, offset: int) -> bool:
        """Whether a batch may start at this offset. A jump is no loss if compaction or a marker explains it."""
        if self._next.get(partition) != offset:
            await self.inspect([partition])
        return partition not in self.alarms

    async def inspect(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """Raise or clear alarms. Returns the offsets to which accepted losses move the group."""
        # In this order, so that another process's progress in between cannot look like a loss.
        beginnings = await self._probe.beginnings(partitions)
        committed = await self._probe.committed(partitions)
        skips = {}
        for partition in partitions:
            first, resumes = committed[partition], beginnings[partition]
            if first < resumes:
                name = f"{partition.topic}/{partition.partition}@{resumes}"
                await self._raise_alarm(partition, name, first, resumes)
                if name not in self._accepted:
                    continue
                skips[partition] = resumes
            self.alarms.pop(partition, None)
        return skips

    async def _raise_alarm(self, partition: TopicPartition, name: str, first: int, resumes: int) -> None:
        reason = (
            f"offsets {first} to {resumes - 1} were deleted before they were read. Have them published again, "
            f"then start the service with --accept-lost {name}"
        )
        if self.alarms.get(partition) != reason:
            structlog.get_logger().critical("offsets_lost", partition=name, reason=reason)
            await self._writer.append([Rejection(RejectionCode.LOST, reason, Message(None, name))])
            self.alarms[partition] = reason
