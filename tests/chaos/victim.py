"""`ledger serve`, rigged from outside to die at a chosen point. The product itself has no test hooks.

Usage: victim FOLDER [SAFEGUARD_TO_REMOVE]. A file in the folder arms a point, for whoever gets there first.
"""

import os
import signal
import sys
from pathlib import Path

from consumers import OUTBOX_READER, intake, outbox
from ledger.log import queries, writer
from ledger.log.database import reading
from service.cli import main


def reach(point):
    try:
        (FOLDER / f"armed-{point}").rename(FOLDER / f"died-{os.getpid()}")
    except FileNotFoundError:
        return
    os.kill(os.getpid(), signal.SIGKILL)


def wrap(owner, name):
    def replace(wrapper):
        original = getattr(owner, name)
        setattr(owner, name, lambda *arguments: wrapper(original, *arguments))

    return replace


@wrap(writer, "copy_rows")
async def _written_but_not_committed(copy_rows, driver, rows):
    await copy_rows(driver, rows)
    types = {row.type for row in rows}
    if "settlement.completed" in types:
        reach("mid-run")
    elif "metering.recorded" in types:
        reach("mid-append")


@wrap(writer.Writer, "append")
async def _committed_but_not_the_offsets(append, *arguments):
    receipt = await append(*arguments)
    reach("before-offsets")
    return receipt


@wrap(outbox.Outbox, "_send")
async def _half_published(send, self, rows):
    await send(self, rows[: len(rows) // 2])
    if len(rows) > 20:
        reach("mid-publish")
    await send(self, rows[len(rows) // 2 :])


async def _offsets_first(store, self, consumer, ready):
    await consumer.commit({queue.partition: queue.records[len(taken) - 1].offset + 1 for queue, taken in ready})
    await store(self, consumer, ready)


async def _checkpoint_first(send, self, rows):
    if rows:
        async with reading(self._engine) as driver:
            await queries.set_checkpoint(driver, OUTBOX_READER, rows[-1].position)
    await send(self, rows)


if __name__ == "__main__":
    FOLDER, removed = Path(sys.argv[1]), sys.argv[2:]
    if removed == ["offsets-after-database"]:
        wrap(intake.Intake, "_store")(_offsets_first)
    elif removed == ["checkpoint-after-acks"]:
        wrap(outbox.Outbox, "_send")(_checkpoint_first)
    sys.argv[1:] = ["serve"]
    main()
