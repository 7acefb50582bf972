"""Sending to one topic: within a deadline, and in batches that the topic takes."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from aiokafka import AIOKafkaProducer, errors

from consumers.kafka.cluster import Cluster
from consumers.kafka.errors import KafkaError, failure
from consumers.kafka.topics import largest_batch

CLOUD_EVENT = [("content-type", b"application/cloudevents+json")]
BATCH_BYTES = 256_000
CAUTIOUS_BATCH_BYTES = (
    16_384  # for a topic whose limit this user may not read; the Java client's default
)

Keyed = tuple[str | None, bytes]


class Producer:
    """Starts on first use, and afresh after a failure, as the topic's limit may have changed."""

    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._cluster, self._topic = cluster, topic
        self._producer: AIOKafkaProducer | None = None
        self._limit: int | None = None

    async def batch_bytes(self) -> int:
        """It leaves room for the framing, and for a broker that compresses the batch again."""
        if self._limit is None:
            await self._cluster.topics([self._topic])
            self._limit = await largest_batch(self._cluster, self._topic)
        return min(BATCH_BYTES, self._limit * 9 // 10) if self._limit else CAUTIOUS_BATCH_BYTES

    async def send(
        self,
        records: Sequence[Keyed],
        headers: list[tuple[str, bytes]] = CLOUD_EVENT,
        partition: int | None = None,
    ) -> list[int]:
        """Returns each record's offset, once all are acknowledged."""
        acks = []
        try:
            # An idempotent producer retries for ever, and its caller may hold a lock.
            async with asyncio.timeout(self._cluster.settings.timeout_s):
                producer = self._producer or await self._start()
                for key, value in records:
                    acks.append(
                        await producer.send(
                            self._topic, value, key and key.encode(), partition, None, headers
                        )
                    )
                return [(await ack).offset for ack in acks]
        except BaseException as error:
            for ack in acks:
                ack.add_done_callback(lambda done: done.cancelled() or done.exception())
            explained = self._explained(error, records)
            await self.close()
            raise explained from None

    async def close(self) -> None:
        producer, self._producer, self._limit = self._producer, None, None
        if producer:
            # Not `stop`, which would first wait for whatever could not be sent.
            with suppress(TimeoutError, errors.KafkaError):
                async with asyncio.timeout(1):
                    await producer._sender.close()
            producer._closed = True
            await producer.client.close()

    async def _start(self) -> AIOKafkaProducer:
        settings = self._cluster.settings
        batch_bytes = await self.batch_bytes()
        self._producer = AIOKafkaProducer(
            bootstrap_servers=[str(address) for address in self._cluster.brokers.values()],
            **settings.connection,
            acks="all",
            enable_idempotence=self._cluster.takes_idempotent_producers,
            max_batch_size=batch_bytes,
        )
        await self._producer.start()
        return self._producer

    def _explained(self, error: BaseException, records: Sequence[Keyed]) -> BaseException:
        if isinstance(error, TimeoutError):
            return KafkaError(
                f"topic {self._topic} did not acknowledge in time; is a broker or a replica down?"
            )
        if isinstance(error, errors.MessageSizeTooLargeError):
            size = max(len(value) for _, value in records)
            return KafkaError(
                f"topic {self._topic} does not take a message of {size:,} bytes: raise "
                "max.message.bytes"
            )
        if isinstance(error, errors.ClusterAuthorizationFailedError):
            # The answer to an idempotent producer that may write to no topic at all.
            error = errors.TopicAuthorizationFailedError()
        return (
            failure(error, "Write", f"topic {self._topic}")
            if isinstance(error, errors.KafkaError)
            else error
        )
