"""The parts of the service that need Kafka, and can be made only once it has answered."""

import asyncio
import time
from collections.abc import Collection

import structlog
from sqlalchemy.ext.asyncio import AsyncEngine

from consumers.kafka import group, topics
from consumers.kafka.cluster import Cluster, Offsets
from consumers.kafka.errors import KafkaError
from consumers.kafka.holds import Reason
from consumers.kafka.intake import Intake
from consumers.kafka.lease import Lease, Report
from consumers.kafka.mirror import store_for
from consumers.kafka.outbox import Outbox
from ledger.events.inputs import DECISION_TOPICS, Topic
from ledger.log.writer import Writer
from service.runtime.health import Health
from service.runtime.watch import backlog

RECOMMIT_S = 600  # Kafka forgets the offsets of a group that has no members and commits nothing


class Link:
    def __init__(
        self,
        engine: AsyncEngine,
        cluster: Cluster,
        health: Health,
        accepted_losses: Collection[str],
    ) -> None:
        self._engine = engine
        self.cluster = cluster
        self._health = health
        self.store = store_for(engine, cluster, accepted_losses)
        self.writer = Writer(self.store)
        self.intake = Intake(cluster, self.writer, accepted_losses)
        self.outbox = Outbox(self.store, cluster)
        self.lease = Lease(engine, cluster)
        self._committed: Offsets = {}
        self._committed_at = 0.0
        self._commit_failure: str | None = None

    @property
    def report(self) -> Report:
        """From whichever process reads the inputs."""
        if not self.lease.is_held:
            return self.lease.holders_report
        return Report(self._health.cause("consumers"), self.intake.holds, self.intake.is_waiting)

    async def keep_lease(self) -> None:
        if self._health.cause("kafka"):
            await self.lease.release()  # another process may be able to reach it
            return
        holder = self.lease.holder
        await self.lease.claim(self.report if self.lease.is_held else Report())
        if self.lease.holder != holder:
            structlog.get_logger().info(
                "reader_chosen", reader=self.lease.holder, this_process=self.lease.is_held
            )

    async def consume(self) -> None:
        if not self.lease.is_held:
            self.intake.reset()
        elif cause := self._health.cause("topics"):
            raise KafkaError(f"nothing is read until the topics are in order ({cause})")
        else:
            await self.intake.round()
        self._tell(self.report)

    def _tell(self, report: Report) -> None:
        # An open transaction among facts is its producer's affair, until something waits for it.
        deciding = {self.cluster.settings.topic(topic) for topic in DECISION_TOPICS}
        in_the_way = [
            hold
            for hold in report.holds
            if report.is_waiting
            or hold.topic in deciding
            or hold.reason is not Reason.OPEN_TRANSACTION
        ]
        for part, is_loss in (("retention", True), ("partitions", False)):
            causes = sorted({hold.cause for hold in in_the_way if bool(hold.loss) == is_loss})
            self._health.set(part, "; ".join(causes) or None)
        failure = None if self.lease.is_held else report.failure
        self._health.set("reader", failure and f"in {self.lease.holder}: {failure}")

    async def check_topics(self) -> None:
        await topics.input_topics(self.cluster)
        await topics.insist_on_broker_time(self.cluster)

    async def show_offsets(self) -> None:
        """Nothing rests on the group's offsets, so a failure is a warning."""
        if not self.lease.is_held:
            return
        offsets = (await backlog(self._engine, self.cluster)).read
        is_recent = time.monotonic() < self._committed_at + RECOMMIT_S
        if not offsets or (offsets == self._committed and is_recent):
            return
        try:
            await group.commit(self.cluster, offsets)
        except KafkaError as error:
            if error.cause != self._commit_failure:
                structlog.get_logger().warning("group_offsets_not_shown", cause=error.cause)
            self._commit_failure = error.cause
        else:
            self._committed = offsets
            self._committed_at = time.monotonic()
            self._commit_failure = None

    async def consumed(self, *, decisions_only: bool = False) -> None:
        """Wait until what is on the topics now is in the log."""
        awaited = DECISION_TOPICS if decisions_only else Topic
        names = {self.cluster.settings.topic(topic) for topic in awaited}
        read, ends = await backlog(self._engine, self.cluster)
        while True:
            is_read = all(
                read.get(partition, -1) >= end
                for partition, end in ends.items()
                if partition.topic in names
            )
            if is_read and not any(hold.loss and hold.topic in names for hold in self.report.holds):
                return
            await asyncio.sleep(0.05)
            read, _ = await backlog(self._engine, self.cluster)

    async def close(self) -> None:
        await self.outbox.aclose()
        await self.store.aclose()
