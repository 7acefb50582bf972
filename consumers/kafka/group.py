"""The consumer group's offsets.

The database has the real ones; these are for tools that watch lag.
"""

from collections import defaultdict
from typing import Any

from aiokafka import TopicPartition
from aiokafka.protocol.commit import OffsetCommitRequest, OffsetFetchRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest

from consumers.kafka.cluster import Cluster, Offsets
from consumers.kafka.connections import Address
from consumers.kafka.errors import check

_GROUP_COORDINATOR = 0
_NO_GENERATION = -1
_NO_MEMBER = ""
_DEFAULT_RETENTION = -1


async def committed(cluster: Cluster, partition: TopicPartition) -> int:
    """Zero if the group has committed nothing."""
    request = OffsetFetchRequest(cluster.settings.group, [(partition.topic, [partition.partition])])
    [(_, offset, *_)] = await _ask_coordinator(cluster, request)
    return max(0, int(offset))


async def commit(cluster: Cluster, offsets: Offsets) -> None:
    topics = defaultdict(list)
    for partition, offset in offsets.items():
        topics[partition.topic].append((partition.partition, offset, ""))
    group = cluster.settings.group
    request = OffsetCommitRequest(
        group, _NO_GENERATION, _NO_MEMBER, _DEFAULT_RETENTION, list(topics.items())
    )
    await _ask_coordinator(cluster, request)


async def _ask_coordinator(cluster: Cluster, request: Any) -> list[tuple[Any, ...]]:
    group = cluster.settings.group

    async def attempt() -> list[tuple[Any, ...]]:
        coordinator = await cluster.ask_any(FindCoordinatorRequest(group, _GROUP_COORDINATOR))
        check(coordinator.error_code, "Read", f"group {group}")
        response = await cluster.connections.send(
            Address(coordinator.host, coordinator.port), request
        )
        check(getattr(response, "error_code", 0), "Read", f"group {group}")
        answers = [answer for _, partitions in response.topics for answer in partitions]
        for *_, error_code in answers:
            check(error_code, "Read", f"group {group}")
        return answers

    return await cluster.retrying(attempt)
