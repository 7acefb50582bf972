"""Every way in which Tansu, the embedded broker, differs from Apache Kafka."""

from collections.abc import Collection
from typing import Any

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_UNCOMMITTED
from aiokafka.protocol.fetch import FetchRequest

from consumers.kafka.cluster import FETCH_BYTES, Cluster, Edge, Offsets
from consumers.sent import EMBEDDED_SCOPE

CLUSTER_ID_PREFIX = "tansu"


class EmbeddedCluster(Cluster):
    # It starts empty each time. So a mirror would protect nothing, and new topics are no alarm.
    keeps_records = False
    # Records keep their producer's timestamp, which on one host is as good as the broker's.
    has_topic_settings = False
    takes_idempotent_producers = False

    @property
    def scope(self) -> str:
        return EMBEDDED_SCOPE + self.settings.prefix

    async def offsets(self, partitions: Collection[TopicPartition], edge: Edge) -> Offsets:
        if edge is Edge.BEGINNING:
            return dict.fromkeys(partitions, 0)
        # It reports the first offset of its last batch, plus one. That batch tells the real end.
        ends = await super().offsets(partitions, Edge.REPLICATED)
        last_batches = await self.fetch(
            {partition: end - 1 for partition, end in ends.items() if end}
        )
        return ends | {partition: batch.next_offset for partition, batch in last_batches.items()}

    def _fetch_request(self, topics: list[Any]) -> FetchRequest:
        return FetchRequest(10, 1, FETCH_BYTES, READ_UNCOMMITTED, topics)
