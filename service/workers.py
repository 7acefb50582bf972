"""The one place where consumers, projections and the outbox are wired together and kept alive."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager
from functools import partial

import structlog
from sqlalchemy.ext.asyncio import AsyncEngine

from consumers.backoff import Backoff
from consumers.cluster import KafkaSettings
from consumers.outbox import open_outbox
from consumers.retention import Retention
from consumers.subscriber import Subscriber
from ledger.log.writer import Writer
from projections import runner
from service.kafka import probing

POLL_S = 0.1
WATCH_S = 2.0
DRAIN_S = 20

Step = Callable[[], Awaitable[object]]


class Workers:
    def __init__(self, engine: AsyncEngine, kafka: KafkaSettings, accepted_losses: Collection[str] = ()) -> None:
        self.engine, self.kafka, self.writer = engine, kafka, Writer(engine)
        self._accepted_losses = accepted_losses
        # What is wrong, by job. Empty when the service is ready.
        self.problems = {"consumers": "starting"}
        self.backlog: dict[str, int] = {}
        self.joined = asyncio.Event()

    @asynccontextmanager
    async def running(self, **more_jobs: Step) -> AsyncIterator["Workers"]:
        """On the way out: finish the batch in hand, then project and publish what it added."""
        jobs: dict[str, Step] = {
            "consumers": self._consume,
            "projections": partial(runner.catch_up, self.engine),
            "outbox": self._publish,
            **more_jobs,
        }
        tasks = [asyncio.create_task(self._repeat(name, step)) for name, step in jobs.items()]
        try:
            yield self
        finally:
            await asyncio.gather(*map(_cancel, tasks))
            try:
                async with asyncio.timeout(DRAIN_S):
                    await self._flush()
            except Exception as error:
                structlog.get_logger().warning("not_drained", error=repr(error), note="the next start does it")

    async def consumed(self) -> None:
        """Wait until what is on the topics now is in the log."""
        async with probing(self.kafka) as probe:
            ends = await probe.ends(probe.cluster.inputs)
            while await probe.backlog(ends):
                await asyncio.sleep(POLL_S)

    async def settled(self) -> None:
        """And until it is projected and published."""
        await self.consumed()
        await self._flush()

    async def _flush(self) -> None:
        await runner.catch_up(self.engine)
        async with open_outbox(self.engine, self.kafka) as outbox:
            await outbox.catch_up()

    async def _repeat(self, name: str, step: Step) -> None:
        backoff = Backoff(name)
        while True:
            try:
                await step()
            except Exception as error:
                if name not in self.problems:
                    backoff.reset()
                self.problems[name] = type(error).__name__
                await backoff.after(error)
            else:
                self.problems.pop(name, None)
                await asyncio.sleep(POLL_S)

    async def _publish(self) -> None:
        async with open_outbox(self.engine, self.kafka) as outbox:
            while True:
                await outbox.catch_up()
                self.problems.pop("outbox", None)
                await asyncio.sleep(POLL_S)

    async def _consume(self) -> None:
        async with probing(self.kafka) as probe:
            retention = Retention(probe, self.writer, self._accepted_losses)
            subscriber = Subscriber(probe, self.writer, retention)
            async with subscriber.running():
                self.joined.set()
                structlog.get_logger().info("consuming", bootstrap=self.kafka.bootstrap, group=self.kafka.group)
                while True:
                    await subscriber.watch()
                    behind = await probe.backlog()
                    self.backlog = {f"{p.topic}/{p.partition}": behind.get(p, 0) for p in probe.cluster.inputs}
                    self.problems.pop("consumers", None)
                    self.problems.pop("retention", None)
                    if retention.alarms:
                        self.problems["retention"] = "; ".join(retention.alarms.values())
                    await asyncio.sleep(WATCH_S)


async def _cancel(task: asyncio.Task[None]) -> None:
    # Again if need be: a library that is cleaning up may swallow a cancellation.
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=DRAIN_S)
