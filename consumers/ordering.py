"""One order across topics that Kafka does not order against each other.

A fact goes in at once. Decisions take turns by Kafka timestamp. One that reads facts also waits for the
facts that were on the topics when it was read. A fact may name, in a header, the timestamp of a decision
that was published before it, and then takes its turn after that one. Every wait is for an earlier turn,
so there is always a record that can go.
"""

from aiokafka import ConsumerRecord, TopicPartition

from consumers.probe import Offsets, Probe
from ledger.events.inputs import DECISION_TOPICS, Topic

FOLLOWS_HEADER = "ledger_follows"

Turn = tuple[int, int]  # milliseconds, and a rank for ties
AT_ONCE: Turn = (-2, 0)
NEVER: Turn = (2**63, 0)


def turn_of(record: ConsumerRecord, topic: Topic) -> Turn:
    if topic in DECISION_TOPICS:
        return record.timestamp or 0, DECISION_TOPICS.index(topic)
    for name, value in record.headers:
        if name == FOLLOWS_HEADER and value and len(value) < 16 and value.isdigit():
            return int(value), len(DECISION_TOPICS)
    return AT_ONCE


class Ordering:
    def __init__(self, probe: Probe) -> None:
        self._probe, self._topics = probe, probe.cluster.inputs
        self._deciding = probe.cluster.deciding
        self._facts = [own for own in self._topics if own not in self._deciding]
        # For each decision partition: the last offset read, and where the fact topics ended at that time.
        self._snapshots: dict[TopicPartition, tuple[int, Offsets]] = {}

    async def next_decision(self, besides: TopicPartition) -> Turn:
        """The earliest turn that is waiting on the other decision topics."""
        return await self._earliest(await self._probe.ends([own for own in self._deciding if own != besides]))

    async def next_fact(self, partition: TopicPartition, offset: int, last_read: int) -> Turn:
        """The earliest turn among the facts that were there when the decision at this offset was read."""
        covered, ends = self._snapshots.get(partition, (-1, {}))
        if offset > covered:
            ends = await self._probe.ends(self._facts)
            self._snapshots[partition] = last_read, ends
        return await self._earliest(ends)

    async def _earliest(self, ends: Offsets) -> Turn:
        committed, beginnings = await self._probe.committed(ends), await self._probe.beginnings(ends)
        earliest = NEVER
        for partition, end in ends.items():
            if committed[partition] < beginnings[partition]:
                return AT_ONCE  # lost to retention: nothing is decided until someone has looked
            if record := await self._probe.record_at(partition, committed[partition], end):
                earliest = min(earliest, turn_of(record, self._topics[partition]))
            if earliest == AT_ONCE:
                break
        return earliest
