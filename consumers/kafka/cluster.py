"""Questions to a cluster: which topics it has, where they end, and what is in them."""

import asyncio
import time
from base64 import urlsafe_b64encode
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Mapping
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from aiokafka import TopicPartition, errors
from aiokafka.conn import collect_hosts
from aiokafka.consumer.fetcher import READ_COMMITTED, READ_UNCOMMITTED
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy

from consumers.kafka.batches import Fetched, unpack
from consumers.kafka.connections import Address, Connections
from consumers.kafka.errors import KafkaError, PassingError, check
from consumers.kafka.protocol import MetadataRequest
from consumers.kafka.settings import KafkaSettings

Answer = TypeVar("Answer")
Offsets = dict[TopicPartition, int]

RETRY_FOR_S = 3
PARTITION_FETCH_BYTES = 1_000_000  # a broker sends the first batch whatever its size
FETCH_BYTES = 50_000_000
_CONSUMER, _DEBUGGING_CONSUMER = -1, -2


class Edge(Enum):
    """The offsets that a partition can be asked for, lowest first."""

    BEGINNING = (_CONSUMER, READ_UNCOMMITTED, OffsetResetStrategy.EARLIEST)
    STABLE = (_CONSUMER, READ_COMMITTED, OffsetResetStrategy.LATEST)  # stops at an open transaction
    REPLICATED = (_CONSUMER, READ_UNCOMMITTED, OffsetResetStrategy.LATEST)
    APPENDED = (_DEBUGGING_CONSUMER, READ_UNCOMMITTED, OffsetResetStrategy.LATEST)


class TopicState(NamedTuple):
    id: str
    partitions: list[TopicPartition]


class _Leader(NamedTuple):
    topic_id: bytes
    epoch: int
    node: int


def name_of(partition: TopicPartition) -> str:
    return f"{partition.topic}/{partition.partition}"


class Cluster:
    """Apache Kafka. The embedded broker's differences are all in `embedded.py`."""

    keeps_records = True
    has_topic_settings = True
    takes_idempotent_producers = True

    def __init__(self, settings: KafkaSettings, connections: Connections) -> None:
        self.settings, self.connections = settings, connections
        self.id = ""
        self.brokers: dict[int, Address] = {}
        self._leaders: dict[TopicPartition, _Leader] = {}
        self._last_to_answer: list[Address] = []

    @property
    def scope(self) -> str:
        """What this set of topics is called in the database."""
        return self.settings.prefix

    async def ask_any(self, request: Any) -> Any:
        bootstrap = [
            Address(host, port) for host, port, _ in collect_hosts(self.settings.addresses)
        ]
        causes = []
        for address in dict.fromkeys([*self._last_to_answer, *self.brokers.values(), *bootstrap]):
            try:
                answer = await self.connections.send(address, request)
            except PassingError as error:
                causes.append(error.cause)
            else:
                self._last_to_answer = [address]
                return answer
        raise PassingError("; ".join(sorted(causes)))

    async def survey(self, names: Collection[str]) -> dict[str, TopicState | int]:
        """Each topic's state, or the error code that stands in its place."""
        return self._learn(await self.ask_any(MetadataRequest(list(names))))

    async def topics(
        self, names: Collection[str], *, from_every_broker: bool = False
    ) -> dict[str, TopicState]:
        """Brokers hear of a new partition at different moments.

        Only its leader is sure to know it.
        """

        async def attempt() -> dict[str, TopicState]:
            topics = _all_present(await self.survey(names))
            if from_every_broker and len(self.brokers) > 1:
                asked = [
                    self.connections.send(to, MetadataRequest(list(names)))
                    for to in self.brokers.values()
                ]
                for answer in await _all_of(asked):
                    for name, topic in _all_present(self._learn(answer)).items():
                        topics[name] = max(
                            topics[name], topic, key=lambda state: len(state.partitions)
                        )
            return topics

        return await self.retrying(attempt)

    async def offsets(self, partitions: Collection[TopicPartition], edge: Edge) -> Offsets:
        replica, isolation, which = edge.value
        wanted = {partition: (partition.partition, which) for partition in partitions}
        answers = await self._ask_leaders(
            wanted, lambda topics: OffsetRequest(replica, isolation, topics), "Describe"
        )
        return {partition: answer["offset"] for partition, answer in answers.items()}

    async def fetch(self, offsets: Offsets) -> dict[TopicPartition, Fetched]:
        """The committed records from each offset on, as many as come at once.

        It does not wait for more.
        """
        wanted = {
            partition: (partition.partition, offset, PARTITION_FETCH_BYTES)
            for partition, offset in offsets.items()
        }
        answers = await self._ask_leaders(wanted, self._fetch_request, "Read")
        return {
            partition: unpack(
                partition,
                offsets[partition],
                answer["message_set"] or b"",
                answer["aborted_transactions"],
            )
            for partition, answer in answers.items()
        }

    async def retrying(self, attempt: Callable[[], Awaitable[Answer]]) -> Answer:
        """Long enough for a change of leader. Anything longer is for the caller to report."""
        give_up = time.monotonic() + RETRY_FOR_S
        while True:
            try:
                return await attempt()
            except PassingError:
                if time.monotonic() > give_up:
                    raise
                await asyncio.sleep(0.1)

    def _fetch_request(self, topics: list[Any]) -> FetchRequest:
        return FetchRequest(0, 1, FETCH_BYTES, READ_COMMITTED, topics)

    def _learn(self, metadata: Any) -> dict[str, TopicState | int]:
        self.id = metadata.cluster_id
        self.brokers = {node: Address(host, port) for node, host, port, *_ in metadata.brokers}
        topics: dict[str, TopicState | int] = {}
        for error_code, name, topic_id, _, partitions, *_ in metadata.topics:
            leaders = {
                TopicPartition(name, number): _Leader(topic_id, epoch, node)
                for _, number, node, epoch, *_ in partitions
            }
            self._leaders |= {
                key: leader for key, leader in leaders.items() if not self._knows_later(key, leader)
            }
            topics[name] = error_code or TopicState(
                urlsafe_b64encode(topic_id).decode().rstrip("="), sorted(leaders)
            )
        return topics

    def _knows_later(self, partition: TopicPartition, leader: _Leader) -> bool:
        """A broker that was frozen may still name an earlier leader, whose end is stale."""
        known = self._leaders.get(partition, leader)
        return known.topic_id == leader.topic_id and known.epoch > leader.epoch

    async def _ask_leaders(
        self,
        wanted: Mapping[TopicPartition, tuple[int, ...]],
        request: Callable[[list[Any]], Any],
        action: str,
    ) -> dict[TopicPartition, dict[str, Any]]:
        async def attempt() -> dict[TopicPartition, dict[str, Any]]:
            try:
                asked = [
                    self.connections.send(to, request(topics))
                    for to, topics in self._by_leader(wanted).items()
                ]
                return _by_partition(await _all_of(asked), action)
            except PassingError:
                _all_present(await self.survey({partition.topic for partition in wanted}))
                raise

        return await self.retrying(attempt)

    def _by_leader(
        self, wanted: Mapping[TopicPartition, tuple[int, ...]]
    ) -> dict[Address, list[Any]]:
        grouped: defaultdict[Address, defaultdict[str, list[Any]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for partition, entry in wanted.items():
            known = self._leaders.get(partition)
            leader = self.brokers.get(known.node) if known else None
            if leader is None:
                raise PassingError(f"partition {name_of(partition)} has no leader")
            grouped[leader][partition.topic].append(entry)
        return {leader: list(topics.items()) for leader, topics in grouped.items()}


async def _all_of(requests: list[Any]) -> list[Any]:
    """Unlike `gather`, this leaves no request running behind a failure."""
    answers = await asyncio.gather(*requests, return_exceptions=True)
    for answer in answers:
        if isinstance(answer, BaseException):
            raise answer
    return answers


def _all_present(surveyed: dict[str, TopicState | int]) -> dict[str, TopicState]:
    topics = {}
    for name, topic in sorted(surveyed.items()):
        if isinstance(topic, TopicState):
            topics[name] = topic
        elif topic == errors.UnknownTopicOrPartitionError.errno:
            raise PassingError(
                f"topic {name} does not exist; the service creates topics only at its start"
            )
        else:
            check(topic, "Describe", f"topic {name}")
    return topics


def _by_partition(responses: list[Any], action: str) -> dict[TopicPartition, dict[str, Any]]:
    answers = {}
    for response in responses:
        schema = response.SCHEMA
        topic_schema = schema.fields[schema.names.index("topics")].array_of
        fields = topic_schema.fields[1].array_of.names
        for topic, partitions in response.topics:
            for values in partitions:
                answer = dict(zip(fields, values, strict=True))
                partition = TopicPartition(topic, answer["partition"])
                check(answer["error_code"], action, f"partition {name_of(partition)}")
                answers[partition] = answer
        if getattr(response, "error_code", 0):
            raise KafkaError(f"a fetch failed with error code {response.error_code}")
    return answers
