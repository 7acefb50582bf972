"""Looks at the input topics from outside the consumer group: how far it has come, and what is next."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from consumers.cluster import Cluster
from consumers.header_names import tolerate_bad_header_names

Offsets = dict[TopicPartition, int]


class Probe:
    def __init__(self, cluster: Cluster, consumer: AIOKafkaConsumer) -> None:
        self.cluster, self._consumer = cluster, consumer
        self._turn = asyncio.Lock()
        self._true_ends: dict[TopicPartition, tuple[int, int]] = {}

    async def committed(self, partitions: Collection[TopicPartition]) -> Offsets:
        """Zero where the group has committed nothing."""
        group = self.cluster.settings.group
        found = await self.cluster.admin.list_consumer_group_offsets(group, partitions=list(partitions))
        return {own: max(0, found[own].offset) if own in found else 0 for own in partitions}

    async def beginnings(self, partitions: Collection[TopicPartition]) -> Offsets:
        return dict(await self._consumer.beginning_offsets(list(partitions)))

    async def ends(self, partitions: Collection[TopicPartition]) -> Offsets:
        ends: Offsets = dict(await self._consumer.end_offsets(list(partitions)))
        if self.cluster.is_tansu:
            for partition, reported in ends.items():
                ends[partition] = await self._true_end(partition, reported) if reported else 0
        return ends

    async def _true_end(self, partition: TopicPartition, reported: int) -> int:
        """Tansu reports the first offset of its last batch, plus one. A fetch brings the real end."""
        if self._true_ends.get(partition, (0, 0))[0] != reported:
            await self.record_at(partition, reported - 1, reported)
            self._true_ends[partition] = reported, self._consumer.highwater(partition)
        return self._true_ends[partition][1]

    async def record_at(self, partition: TopicPartition, offset: int, end: int) -> ConsumerRecord | None:
        """The first record from the offset and before the end. Transaction markers take offsets too."""
        if offset >= end:
            return None
        async with self._turn:
            self._consumer.seek(partition, offset)
            self._consumer.resume(partition)
            try:
                async with asyncio.timeout(10):
                    while True:
                        found = await self._consumer.getmany(partition, timeout_ms=100, max_records=1)
                        if records := found.get(partition):
                            return records[0] if records[0].offset < end else None
                        if await self._consumer.position(partition) >= end:
                            return None
            finally:
                self._consumer.pause(partition)

    async def backlog(self, ends: Offsets | None = None) -> Offsets:
        """How many offsets the group has yet to commit, for each input partition that has any."""
        ends = ends or await self.ends(self.cluster.inputs)
        committed = await self.committed(ends)
        return {
            partition: end - committed[partition]
            for partition, end in ends.items()
            if await self.record_at(partition, committed[partition], end)
        }


@asynccontextmanager
async def open_probe(cluster: Cluster) -> AsyncIterator[Probe]:
    tolerate_bad_header_names()  # for the subscriber too, which never runs without a probe
    consumer = AIOKafkaConsumer(
        **cluster.settings.client,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        fetch_max_wait_ms=10,
        max_partition_fetch_bytes=16_384,  # a broker sends the first batch whatever its size
    )
    try:
        await consumer.start()
        consumer.assign(list(cluster.inputs))
        consumer.pause(*cluster.inputs)
        yield Probe(cluster, consumer)
    finally:
        await consumer.stop()
