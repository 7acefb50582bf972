"""How far the input topics have been read. It is stored in the transaction that stores what was read."""

import msgspec
from aiokafka import TopicPartition

from consumers.kafka.cluster import Cluster, Offsets
from ledger.log import bookmarks
from ledger.log.database import Driver

BOOKMARK = "inputs"


class TopicProgress(msgspec.Struct, frozen=True):
    topic_id: str
    next_offsets: tuple[int, ...]  # one for each partition


Progress = dict[str, TopicProgress]  # by the topic's name


def encode(progress: Progress) -> str:
    return msgspec.json.encode(progress, order="sorted").decode()


def decode(document: str | None) -> Progress:
    return msgspec.json.decode(document or "{}", type=Progress)


async def stored_progress(driver: Driver, cluster: Cluster) -> Progress:
    return decode(await bookmarks.load(driver, cluster.scope, BOOKMARK))


def offsets_of(progress: Progress) -> Offsets:
    return {
        TopicPartition(name, number): offset
        for name, topic in progress.items()
        for number, offset in enumerate(topic.next_offsets)
    }
