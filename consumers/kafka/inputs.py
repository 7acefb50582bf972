"""The input topics as queues: where each partition starts, where it ends, and what holds it up."""

import time
from collections.abc import Collection

from aiokafka import ConsumerRecord, TopicPartition

from consumers.kafka import group, holds
from consumers.kafka.cluster import Cluster, Edge, Offsets, TopicState, name_of
from consumers.kafka.holds import Hold, Reason
from consumers.kafka.order import PRODUCER_TIME, Arrival, Queue, turn_of
from consumers.kafka.progress import PartitionProgress, Progress, TopicProgress, by_partition
from consumers.kafka.topics import input_topics
from ledger.events.inputs import Message, Topic
from ledger.events.reading import read

HELD_AFTER_S = 3  # a transaction or a replica that takes less is ordinary


class Inputs:
    def __init__(
        self, cluster: Cluster, progress: Progress, accepted_losses: Collection[str]
    ) -> None:
        self._cluster, self._accepted_losses = cluster, accepted_losses
        self._topic_ids = {name: topic.topic_id for name, topic in progress.items()}
        self._stored = by_partition(progress)
        # Whether each partition still holds its last record that was taken, where that has been
        # looked at.
        self._is_intact: dict[TopicPartition, bool] = {}
        self._queues: dict[TopicPartition, Queue] = {}
        self._stuck_since: dict[TopicPartition, tuple[int, float]] = {}
        self.holds: dict[TopicPartition, Hold] = {}
        self.with_producer_time: set[TopicPartition] = set()

    @property
    def queues(self) -> list[Queue]:
        return list(self._queues.values())

    @property
    def progress(self) -> Progress:
        current = {
            queue.partition: PartitionProgress(queue.next_offset, queue.last_taken)
            for queue in self.queues
        }
        progress = {
            name: TopicProgress(topic_id, {}) for name, topic_id in sorted(self._topic_ids.items())
        }
        for (name, number), read_upto in sorted((self._stored | current).items()):
            progress[name].partitions[number] = read_upto
        return progress

    async def look(self) -> bool:
        """Note what is on the topics now, to be taken in this round.

        Returns whether there is anything.
        """
        replicated = await self._survey(from_every_broker=False)
        for partition, end in replicated.items():
            self._queues[partition].ripe_upto = end
        readable = [queue for queue in self.queues if not self._is_lost(queue)]
        return any(queue.held or queue.next_offset < queue.ripe_upto for queue in readable)

    async def mark_ends(self) -> None:
        """All that precedes a record that `look` saw is below these ends, replicated or not."""
        replicated = await self._survey(from_every_broker=True)
        appended = await self._cluster.offsets(replicated, Edge.APPENDED)
        for partition, end in replicated.items():
            # A broker that has just stopped leading still tells its own end, which may be lower.
            self._queues[partition].end = max(end, appended[partition])

    async def fill(self) -> bool:
        """Fetch for the queues that are empty. Returns whether any got further."""
        empty = [
            queue for queue in self.queues if queue.may_bring_more and not self._is_lost(queue)
        ]
        answers = await self._cluster.fetch(
            {queue.partition: queue.fetched_upto for queue in empty}
        )
        got_further = False
        for queue in empty:
            records, next_offset, unreadable = answers[queue.partition]
            if next_offset > queue.fetched_upto:
                queue.arrivals.extend(self._arrivals(queue, records))
                queue.fetched_upto = next_offset
                got_further = True
                self._set_hold(queue, None)
            elif unreadable:
                self._set_hold(queue, holds.unreadable(queue.partition, next_offset, unreadable))
            elif next_offset >= queue.end:
                self._set_hold(queue, None)  # what it waited for went with a broker, unacknowledged
            elif self._has_been_stuck(queue):
                waits_for = (
                    holds.open_transaction if next_offset < queue.ripe_upto else holds.unreplicated
                )
                self._set_hold(queue, waits_for(queue.partition, next_offset))
        return got_further

    def _arrivals(self, queue: Queue, records: list[ConsumerRecord]) -> list[Arrival]:
        arrivals = []
        where = name_of(queue.partition)
        for record in records:
            parsed = read(
                Message(record.value, f"{where}@{record.offset}", record.headers, queue.topic)
            )
            arrivals.append(
                Arrival(
                    turn_of(record, queue.topic, parsed), record.offset, record.timestamp, parsed
                )
            )
        if (
            records
            and records[0].timestamp_type == PRODUCER_TIME
            and self._cluster.has_topic_settings
        ):
            self.with_producer_time.add(queue.partition)
        return arrivals

    def _has_been_stuck(self, queue: Queue) -> bool:
        offset, since = self._stuck_since.get(queue.partition, (None, 0.0))
        if offset != queue.fetched_upto:
            since = time.monotonic()
            self._stuck_since[queue.partition] = queue.fetched_upto, since
        return time.monotonic() - since > HELD_AFTER_S

    def _is_lost(self, queue: Queue) -> bool:
        return queue.held and self.holds[queue.partition].reason is Reason.LOST

    def _set_hold(self, queue: Queue, hold: Hold | None) -> None:
        queue.held = hold is not None
        if hold:
            self.holds[queue.partition] = hold
        else:
            self.holds.pop(queue.partition, None)

    async def _survey(self, *, from_every_broker: bool) -> Offsets:
        """Give new partitions a queue, and hold those that have lost records.

        Returns the replicated ends.
        """
        topics = await input_topics(self._cluster, from_every_broker=from_every_broker)
        partitions = [partition for state in topics.values() for partition in state.partitions]
        beginnings = await self._cluster.offsets(partitions, Edge.BEGINNING)
        ends = await self._cluster.offsets(partitions, Edge.REPLICATED)
        for topic, state in topics.items():
            is_another = self._is_another_topic(topic, state)
            for partition in state.partitions:
                if partition not in self._queues:
                    start = self._stored.get(partition) or await self._first_start(
                        partition, beginnings[partition]
                    )
                    self._queues[partition] = Queue(
                        partition, topic, start.next_offset, last_taken=start.last_taken
                    )
                queue = self._queues[partition]
                if is_another:
                    self._set_hold(queue, holds.created_again(partition, state.id))
                else:
                    await self._check_range(queue, beginnings[partition], ends[partition])
        return ends

    def _is_another_topic(self, topic: Topic, state: TopicState) -> bool:
        """Whether the topic was created again, and nobody has accepted that yet."""
        name = self._cluster.settings.topic(topic)
        if self._topic_ids.setdefault(name, state.id) == state.id:
            return False
        loss = holds.created_again(state.partitions[0], state.id).loss
        if self._cluster.keeps_records and loss not in self._accepted_losses:
            return True
        self._topic_ids[name] = state.id
        self._stored = {key: start for key, start in self._stored.items() if key.topic != name}
        self._queues = {key: queue for key, queue in self._queues.items() if key.topic != name}
        return False

    async def _first_start(self, partition: TopicPartition, beginning: int) -> PartitionProgress:
        # A log from before bookmarks has its offsets in the group alone. They may be ahead of a
        # restored database, so what is still there is read again, and they only tell whether the
        # rest was read.
        committed = await group.committed(self._cluster, partition) if beginning else 0
        return PartitionProgress(min(beginning, committed))

    async def _check_range(self, queue: Queue, beginning: int, end: int) -> None:
        loss = None
        if queue.fetched_upto < beginning:
            loss = holds.deleted_unread(queue.partition, queue.fetched_upto, beginning)
        elif not await self._holds_what_was_read(queue, beginning, end):
            loss = holds.cut_back(queue.partition, queue.next_offset)
        if loss and loss.loss in self._accepted_losses:
            queue.fetched_upto = beginning
            queue.last_taken = None
            self._is_intact[queue.partition] = True
            self._set_hold(queue, None)
        elif loss or self._is_lost(queue):
            self._set_hold(queue, loss)

    async def _holds_what_was_read(self, queue: Queue, beginning: int, end: int) -> bool:
        """A partition that lost its end may have grown again, with other records."""
        partition = queue.partition
        if queue.fetched_upto > end:
            # What was fetched and not taken may be gone too. It is fetched again if the partition
            # proves whole.
            queue.fetched_upto = queue.next_offset
            queue.arrivals.clear()
            self._is_intact.pop(partition, None)
            return queue.fetched_upto <= end and await self._holds_what_was_read(
                queue, beginning, end
            )
        if partition not in self._is_intact:
            taken_at = queue.last_taken[0] if queue.last_taken else -1
            records = []
            if taken_at >= beginning:
                records = (await self._cluster.fetch({partition: taken_at}))[partition].records
            there_now = {
                (record.offset, record.timestamp)
                for record in records
                if record.offset < queue.next_offset
            }
            self._is_intact[partition] = there_now <= {queue.last_taken}
        return self._is_intact[partition]
