"""Every way in which Tansu, the embedded broker, differs from Apache Kafka."""

from collections.abc import Collection
from typing import Any

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_UNCOMMITTED
from aiokafka.protocol.fetch import FetchRequest

from consumers.kafka.batches import Fetched
from consumers.kafka.cluster import FETCH_BYTES, Cluster, Edge, Offsets
from consumers.kafka.errors import PassingError
from consumers.sent import EMBEDDED_SCOPE

CLUSTER_ID_PREFIX = "tansu"
# When this has passed it answers with nothing, even if it has records.
FETCH_WAIT_MS = 250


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
        # It reports the first offset of its last batch, plus one. A fetch from there tells the real
        # end, but only if it brings that batch.
        ends = await super().offsets(partitions, Edge.REPLICATED)
        unconfirmed = {partition: end - 1 for partition, end in ends.items() if end}

        async def confirm() -> None:
            for partition, fetched in (await self.fetch(unconfirmed)).items():
                if fetched.records or fetched.unreadable:
                    ends[partition] = max(ends[partition], fetched.next_offset)
                    del unconfirmed[partition]
            if unconfirmed:
                raise PassingError("the embedded broker did not answer in time")

        await self.retrying(confirm)
        return ends

    async def fetch(self, offsets: Offsets) -> dict[TopicPartition, Fetched]:
        """It may leave a partition out of its answer."""
        nothing = {partition: Fetched([], offset) for partition, offset in offsets.items()}
        return nothing | await super().fetch(offsets)

    def _fetch_request(self, topics: list[Any]) -> FetchRequest:
        return FetchRequest(FETCH_WAIT_MS, 1, FETCH_BYTES, READ_UNCOMMITTED, topics)
