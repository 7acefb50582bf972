"""Reaching the broker: the configured one or the embedded one."""

from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager

from consumers.cluster import KafkaSettings, open_cluster
from consumers.probe import Probe, open_probe
from consumers.publisher import Publisher, Sent
from ledger.events.inputs import Message
from service.embedded.broker import shared_broker
from service.settings import Settings


@contextmanager
def broker_settings(settings: Settings) -> Iterator[tuple[KafkaSettings, bool]]:
    """With whether this command started the broker, in which case nobody else is consuming from it."""

    def at(address: str) -> KafkaSettings:
        return KafkaSettings(
            address,
            group=settings.kafka_group,
            prefix=settings.topic_prefix,
            partitions=settings.kafka_partitions,
            session_timeout_ms=settings.kafka_session_timeout_ms,
        )

    if settings.kafka_bootstrap:
        yield at(settings.kafka_bootstrap), False
    else:
        with shared_broker(settings.data_dir) as (address, started):
            yield at(address), started


@asynccontextmanager
async def probing(kafka: KafkaSettings) -> AsyncIterator[Probe]:
    async with open_cluster(kafka) as cluster, open_probe(cluster) as probe:
        yield probe


async def publish(kafka: KafkaSettings, messages: Iterable[Message]) -> Sent:
    async with probing(kafka) as probe, probe.cluster.producer() as producer:
        return await Publisher(producer, probe).publish(messages)
