"""Reaching the broker: the configured one or the embedded one."""

import ssl
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager

from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512

from consumers.cluster import KafkaSettings, open_cluster
from consumers.probe import Probe, open_probe
from consumers.publisher import Publisher, Sent
from ledger.errors import UsageError
from ledger.events.inputs import Message
from service.embedded.broker import shared_broker
from service.settings import Settings

_SASL = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}


def _security(settings: Settings) -> BaseSecurity | None:
    context = None
    if settings.kafka_tls or settings.kafka_ca_file or settings.kafka_cert_file:
        try:
            context = ssl.create_default_context(cafile=settings.kafka_ca_file)
            if settings.kafka_cert_file:
                context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file)
        except ssl.SSLError as error:
            raise UsageError(f"Kafka's certificate files cannot be used: {error}") from None
    if (settings.kafka_username is None) != (settings.kafka_password is None):
        raise UsageError("LEDGER_KAFKA_USERNAME and LEDGER_KAFKA_PASSWORD go together")
    if settings.kafka_username and settings.kafka_password:
        mechanism, password = _SASL[settings.kafka_sasl_mechanism], settings.kafka_password.get_secret_value()
        sasl: BaseSecurity = mechanism(settings.kafka_username, password, context, use_ssl=context is not None)
        return sasl
    return BaseSecurity(context) if context else None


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
            security=_security(settings) if settings.kafka_bootstrap else None,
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
