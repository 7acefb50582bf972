"""Looks at the work from outside, to catch what stands still without failing."""

import asyncio
import time
from typing import NamedTuple

from sqlalchemy.ext.asyncio import AsyncEngine

from consumers import OUTBOX_READER
from consumers.kafka.cluster import Cluster, Edge, Offsets, name_of
from consumers.kafka.progress import offsets_of, stored_progress
from consumers.kafka.topics import input_topics
from ledger.log import queries, schema
from ledger.log.database import reading
from projections import runner
from service.health import Health

PROBE_S = 5


class Positions(NamedTuple):
    head: int
    projected: int
    sent: int


async def positions(engine: AsyncEngine) -> Positions:
    async with asyncio.timeout(PROBE_S), reading(engine) as driver:
        projected = await queries.checkpoint(driver, runner.READER) or 0
        sent = await queries.checkpoint(driver, OUTBOX_READER) or 0
        return Positions((await queries.head(driver)).position, projected, sent)


async def input_ends(cluster: Cluster, edge: Edge) -> Offsets:
    topics = await input_topics(cluster)
    return await cluster.offsets([partition for topic in topics.values() for partition in topic.partitions], edge)


async def offsets_read(engine: AsyncEngine, cluster: Cluster) -> Offsets:
    async with reading(engine) as driver:
        return offsets_of(await stored_progress(driver, cluster))


class Watch:
    def __init__(self, engine: AsyncEngine, health: Health, stalled_after_s: float) -> None:
        self._engine, self._health, self._stalled_after_s = engine, health, stalled_after_s
        self._last_moved: dict[str, tuple[object, float]] = {}
        self.backlog: Offsets = {}

    async def check_database(self) -> None:
        head, projected, sent = await positions(self._engine)
        async with reading(self._engine) as driver:
            await schema.check_encoding(driver)
        for part, position in (("projections", projected), ("outbox", sent)):
            self._note(part, position, f"stopped at position {position} of the log" if position < head else None)

    async def check_inputs(self, cluster: Cluster) -> None:
        stable, replicated = await input_ends(cluster, Edge.STABLE), await input_ends(cluster, Edge.REPLICATED)
        read = await offsets_read(self._engine, cluster)
        self.backlog = {partition: max(0, end - read.get(partition, 0)) for partition, end in replicated.items()}
        # What lies behind an open transaction cannot be read, so it is not expected to move.
        behind = [f"{name_of(key)}@{read.get(key, 0)}" for key, end in stable.items() if read.get(key, 0) < end]
        self._note("consumers", read, f"stopped at {', '.join(behind)}" if behind else None)

    def _note(self, part: str, place: object, work_left: str | None) -> None:
        now = time.monotonic()
        last_place, since = self._last_moved.get(part, (None, now))
        if place != last_place or not work_left:
            since = now
        self._last_moved[part] = place, since
        is_stalled = now - since > self._stalled_after_s
        self._health.set(f"{part}_stalled", work_left if is_stalled else None)
