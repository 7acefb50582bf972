"""The outbox: a checkpointed reader of the log. Each event goes out at least once, and always the same."""

from collections.abc import Sequence
from typing import Any

import msgspec

from consumers import OUTBOX_READER
from consumers.kafka.cluster import Cluster, Edge, name_of
from consumers.kafka.producer import Producer
from consumers.kafka.settings import EVENTS, REJECTED
from ledger.errors import DivergedError
from ledger.events import limits
from ledger.log import queries
from ledger.log.database import Driver, Lock, reading
from ledger.log.deciding import SOURCE
from ledger.log.following import Follower
from ledger.log.rows import OUTGOING_KINDS, Kind, Row
from ledger.log.store import Store

MARKET_KEY = "market"
TAIL_RECORDS = 100


class Outbox:
    def __init__(self, store: Store, cluster: Cluster) -> None:
        self._store, self._engine = store, store.engine
        self._events = Producer(cluster, cluster.settings.topic(EVENTS))
        self._rejected = Producer(cluster, cluster.settings.topic(REJECTED))
        self._follower = Follower(OUTBOX_READER, Lock.PUBLISH, lambda _, rows: self._send(rows))

    async def catch_up(self) -> None:
        position, head = await self._follower.position_and_head(self._engine)
        if position < head:
            await self._follower.catch_up(self._engine, await self._store.safe_position())

    async def republish(self, first_position: int) -> int:
        """Send again from a position, leaving the checkpoint alone. Returns the number sent."""
        sent, safe = 0, await self._store.safe_position()
        async with reading(self._engine) as driver:
            async for rows in queries.pages(driver, first_position - 1, safe, OUTGOING_KINDS):
                await self._send(rows)
                sent += len(rows)
        return sent

    async def aclose(self) -> None:
        await self._events.close()
        await self._rejected.close()

    async def _send(self, rows: Sequence[Row]) -> None:
        results = [row for row in rows if row.kind != Kind.REJECTION]
        rejections = [row for row in rows if row.kind == Kind.REJECTION]
        for producer, chosen in ((self._events, results), (self._rejected, rejections)):
            if chosen:
                await producer.send([(row.subject or MARKET_KEY, within_limit(row)) for row in chosen])


async def check_sent_events(driver: Driver, cluster: Cluster) -> None:
    """The last events on each partition must be in the log, or their ids could go out again with other content."""
    topics = await cluster.topics([cluster.settings.topic(EVENTS), cluster.settings.topic(REJECTED)])
    partitions = [partition for topic in topics.values() for partition in topic.partitions]
    beginnings = await cluster.offsets(partitions, Edge.BEGINNING)
    ends = await cluster.offsets(partitions, Edge.STABLE)
    starts = {partition: max(beginnings[partition], end - TAIL_RECORDS) for partition, end in ends.items()}
    sent: dict[tuple[int, bytes], str] = {}
    while starts := {partition: start for partition, start in starts.items() if start < ends[partition]}:
        for partition, (records, next_offset, _) in (await cluster.fetch(starts)).items():
            starts[partition] = max(next_offset, starts[partition] + 1)
            for record in records:
                if position := _position_of(record.value):
                    sent[position, record.value] = f"{name_of(partition)}@{record.offset}"
    rows = await queries.rows_at(driver, {position for position, _ in sent})
    if unknown := sent.keys() - {(row.position, within_limit(row)) for row in rows}:
        position, event = max(unknown)
        raise DivergedError(
            f"the event at {sent[position, event]} was sent from position {position}, and neither the log nor the "
            f"mirror has it. Restore a backup that reaches position {position}"
        )


def _position_of(event: bytes | None) -> int | None:
    """None for anything that the ledger did not send."""
    try:
        document = msgspec.json.decode(event or b"")
        return int(document["data"]["position"]) if document["source"] == SOURCE else None
    except (LookupError, TypeError, ValueError):
        return None


def within_limit(row: Row) -> bytes:
    """The stored bytes. One too large for Kafka would block all behind it, so its bulkiest fields are cut."""
    if len(row.body) <= limits.MESSAGE_BYTES:
        return row.body
    event = row.event
    data: dict[str, Any] = event["data"]
    shortened = data["shortened"] = []
    while len(body := msgspec.json.encode(event)) > limits.MESSAGE_BYTES:
        name = max(data, key=lambda field: len(msgspec.json.encode(data[field])))
        keep = len(data[name]) // 8 * 4  # a multiple of four keeps base64 whole
        data[name] = dict(list(data[name].items())[:keep]) if isinstance(data[name], dict) else data[name][:keep]
        if name not in shortened:
            shortened.append(name)
    return body
