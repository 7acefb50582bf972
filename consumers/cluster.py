"""A Kafka cluster as the ledger uses it: its topics, and clients with the right settings."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code
from faststream.kafka.security import parse_security
from faststream.security import BaseSecurity

from ledger.errors import LedgerError
from ledger.events.inputs import DECISION_TOPICS, Topic

EVENTS = "events"
REJECTED = "rejected"
REQUEST_TIMEOUT_MS = 15_000


@dataclass(frozen=True)
class KafkaSettings:
    bootstrap: str
    group: str = "settlement-ledger"
    prefix: str = "settlement"
    partitions: int = 4
    session_timeout_ms: int = 10_000
    security: BaseSecurity | None = field(default=None, repr=False)

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    @property
    def client(self) -> dict[str, Any]:
        common = {"bootstrap_servers": self.bootstrap, "request_timeout_ms": REQUEST_TIMEOUT_MS}
        return common | parse_security(self.security)


@dataclass
class Cluster:
    settings: KafkaSettings
    admin: AIOKafkaAdminClient
    # Tansu, the embedded broker, refuses idempotent producers and reports end offsets too low.
    is_tansu: bool
    partitions: dict[str, list[TopicPartition]]

    @property
    def inputs(self) -> dict[TopicPartition, Topic]:
        return {partition: topic for topic in Topic for partition in self.partitions[topic]}

    @property
    def deciding(self) -> list[TopicPartition]:
        return [partition for partition, topic in self.inputs.items() if topic in DECISION_TOPICS]

    @asynccontextmanager
    async def producer(self) -> AsyncIterator[AIOKafkaProducer]:
        producer = AIOKafkaProducer(
            **self.settings.client,
            acks="all",
            enable_idempotence=not self.is_tansu,
            linger_ms=2,
            max_batch_size=256_000,
        )
        try:
            await producer.start()
            yield producer
        finally:
            await producer.stop()


@asynccontextmanager
async def open_cluster(settings: KafkaSettings) -> AsyncIterator[Cluster]:
    """Connect, and create the topics that are missing."""
    admin = AIOKafkaAdminClient(**settings.client)
    try:
        try:
            await admin.start()
        except KeyError:
            # This is how aiokafka fails on a SCRAM answer that holds an error.
            raise LedgerError("Kafka refused the user name or password") from None
        described = await admin.describe_cluster()
        names = {settings.topic(name): name for name in (*Topic, EVENTS, REJECTED)}
        missing = names.keys() - set(await admin.list_topics())
        replicas = min(3, len(described["brokers"]))
        await _create(admin, [_new_topic(settings, names[name], replicas) for name in sorted(missing)])
        partitions = {names[own["topic"]]: _partitions(own) for own in await admin.describe_topics(list(names))}
        for topic in DECISION_TOPICS:
            if len(partitions[topic]) > 1:
                raise LedgerError(f"topic {settings.topic(topic)} must have one partition: its order matters")
        yield Cluster(settings, admin, str(described["cluster_id"]).startswith("tansu"), partitions)
    finally:
        await admin.close()


def _new_topic(settings: KafkaSettings, name: str, replicas: int) -> NewTopic:
    configs = {"min.insync.replicas": "2"} if replicas > 2 else {}
    if name in DECISION_TOPICS:
        # Decisions on different topics are merged by timestamp, so one clock should set them all.
        configs["message.timestamp.type"] = "LogAppendTime"
    partitions = 1 if name in (*DECISION_TOPICS, REJECTED) else settings.partitions
    return NewTopic(settings.topic(name), partitions, replicas, topic_configs=configs)


async def _create(admin: AIOKafkaAdminClient, topics: list[NewTopic]) -> None:
    if not topics:
        return
    for name, code, *_ in (await admin.create_topics(topics)).topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise LedgerError(f"topic {name} cannot be created: {for_code(code).__name__}")
    # Brokers hear of a new topic a moment after the controller.
    for _ in range(50):
        if all(own["partitions"] for own in await admin.describe_topics([topic.name for topic in topics])):
            return
        await asyncio.sleep(0.2)


def _partitions(described: dict[str, Any]) -> list[TopicPartition]:
    if not described["partitions"]:
        raise LedgerError(f"topic {described['topic']} cannot be read: {for_code(described['error_code']).__name__}")
    return sorted(TopicPartition(described["topic"], own["partition"]) for own in described["partitions"])
