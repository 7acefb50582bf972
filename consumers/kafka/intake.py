"""Takes the input topics into the log, a round at a time."""

import asyncio
from collections.abc import Collection

import structlog

from consumers.kafka import progress
from consumers.kafka.cluster import Cluster, name_of
from consumers.kafka.holds import Hold
from consumers.kafka.inputs import Inputs
from consumers.kafka.order import Arrival, take_in_order
from ledger.events.inputs import Message
from ledger.events.rejections import Rejection, RejectionCode
from ledger.log import bookmarks
from ledger.log.batch import Parsed, Receipt, reads_facts
from ledger.log.bookmarks import Move
from ledger.log.writer import Writer

BATCH_RECORDS = 5_000
BATCH_BYTES = 8_000_000
ROUND_BATCHES = 20


class Intake:
    def __init__(
        self, cluster: Cluster, writer: Writer, accepted_losses: Collection[str] = ()
    ) -> None:
        self._cluster = cluster
        self._writer = writer
        self._accepted_losses = accepted_losses
        self._inputs: Inputs | None = None
        self._bookmark: str | None = None
        self._alarms: set[str] = set()
        self._told_of_producer_time: set[str] = set()
        self._last_run_ms = 0.0
        self.late_records = 0
        self.holds: list[Hold] = []
        self.is_waiting = False  # whether any record waits for a held partition

    def reset(self) -> None:
        """Forget what was read and not stored. The next round starts from the bookmark."""
        self._inputs, self._last_run_ms = None, 0.0

    async def round(self) -> None:
        try:
            await self._round(self._inputs or await self._resume())
        except bookmarks.MovedError:
            # By another process, or with the database under this one.
            self.reset()
        except BaseException:
            self.reset()
            raise

    async def _resume(self) -> Inputs:
        async with self._writer.store.turn() as driver:
            self._bookmark = await bookmarks.load(driver, self._cluster.scope, progress.BOOKMARK)
        self._inputs = Inputs(self._cluster, progress.decode(self._bookmark), self._accepted_losses)
        return self._inputs

    async def _round(self, inputs: Inputs) -> None:
        if await inputs.look():
            # By then no broker can still stamp a record earlier than one that was seen.
            await asyncio.sleep(self._cluster.settings.clock_skew_ms / 1000)
            await inputs.mark_ends()
            for _ in range(ROUND_BATCHES):
                if not (batch := await self._next_batch(inputs)):
                    break
                await self._store(inputs, [arrival.parsed for arrival in batch])
                self._count_late(batch)
        # This stores the offsets too, which pass transaction markers even where no record came.
        await self._store_alarms(inputs)
        self.holds = list(inputs.holds.values())
        self.is_waiting = any(queue.arrivals for queue in inputs.queues)
        self._tell_of_producer_time(inputs)

    async def _next_batch(self, inputs: Inputs) -> list[Arrival]:
        batch: list[Arrival] = []
        size = 0
        while len(batch) < BATCH_RECORDS and size < BATCH_BYTES:
            got_further = await inputs.fill()
            taken = take_in_order(inputs.queues, BATCH_RECORDS - len(batch))
            batch += taken
            size += sum(len(arrival.parsed.message.value or b"") for arrival in taken)
            if not (taken or got_further) or (taken and reads_facts(taken[-1].parsed)):
                break
        return batch

    async def _store(self, inputs: Inputs, incoming: list[Parsed]) -> None:
        bookmark = progress.encode(inputs.progress)
        if incoming or bookmark != self._bookmark:
            move = Move(self._cluster.scope, progress.BOOKMARK, self._bookmark, bookmark)
            _report(await self._writer.append(incoming, move))
            self._bookmark = bookmark

    async def _store_alarms(self, inputs: Inputs) -> None:
        """A loss goes into the log, for auditors, and from there to the `rejected` topic."""
        losses = {hold.loss: hold.cause for hold in inputs.holds.values() if hold.loss}
        new = sorted(losses.keys() - self._alarms)
        await self._store(
            inputs,
            [Rejection(RejectionCode.LOST, losses[loss], Message(None, loss)) for loss in new],
        )
        self._alarms.update(new)

    def _count_late(self, batch: list[Arrival]) -> None:
        """A record stamped before a run that it came after shows that clocks disagree."""
        late = [arrival for arrival in batch if arrival.turn.appended_ms < self._last_run_ms]
        if late:
            self.late_records += len(late)
            late_ms = self._last_run_ms - late[0].turn.appended_ms
            structlog.get_logger().warning(
                "late_records", first=late[0].parsed.message.origin, by_ms=late_ms
            )
        if reads_facts(batch[-1].parsed):
            self._last_run_ms = batch[-1].turn.appended_ms

    def _tell_of_producer_time(self, inputs: Inputs) -> None:
        if (
            names := {name_of(partition) for partition in inputs.with_producer_time}
            - self._told_of_producer_time
        ):
            self._told_of_producer_time |= names
            note = (
                "records from before the topic had LogAppendTime take their turn by their "
                "producer's clock"
            )
            structlog.get_logger().warning(
                "producer_timestamps", partitions=sorted(names), note=note
            )


def _report(receipt: Receipt) -> None:
    log = structlog.get_logger()
    for rejection in receipt.rejected:
        log.warning(
            "rejected",
            origin=rejection.message.origin,
            code=rejection.code.value,
            reason=rejection.reason,
        )
    for origin, refusal in receipt.refused:
        log.warning("refused", origin=origin, code=refusal.code, reason=refusal.reason)
