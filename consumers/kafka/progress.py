"""How far the input topics have been read.

It is stored in the transaction that stores what was read.
"""

import msgspec
from aiokafka import TopicPartition

from consumers.kafka.cluster import Cluster, Offsets
from ledger.log import bookmarks
from ledger.log.database import Driver

BOOKMARK = "inputs"


class PartitionProgress(msgspec.Struct, frozen=True):
    next_offset: int
    # The offset and timestamp of the last record, which show whether the partition still holds what
    # was read.
    last_taken: tuple[int, int] | None = None


class TopicProgress(msgspec.Struct, frozen=True):
    topic_id: str
    partitions: dict[int, PartitionProgress]


Progress = dict[str, TopicProgress]  # by the topic's name


def encode(progress: Progress) -> str:
    return msgspec.json.encode(progress).decode()


def decode(document: str | None) -> Progress:
    return msgspec.json.decode(document or "{}", type=Progress)


async def stored_progress(driver: Driver, cluster: Cluster) -> Progress:
    return decode(await bookmarks.load(driver, cluster.scope, BOOKMARK))


def by_partition(progress: Progress) -> dict[TopicPartition, PartitionProgress]:
    return {
        TopicPartition(name, number): read
        for name, topic in progress.items()
        for number, read in topic.partitions.items()
    }


def offsets_of(progress: Progress) -> Offsets:
    return {partition: read.next_offset for partition, read in by_partition(progress).items()}
