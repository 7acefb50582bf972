"""Replaying a database or an export, on every core if it is long."""

import asyncio
import os
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.audit import segments
from ledger.audit.bundle import Bundle
from ledger.audit.findings import Finding
from ledger.audit.segments import Replayer, Segment, together
from ledger.audit.spool import SpooledLog, spool
from ledger.errors import LedgerError
from ledger.log import queries
from ledger.log.archive import with_archive
from ledger.log.database import Address, address_of, reading
from service.runtime.auditing import Tracker, untracked
from service.runtime.helpers import end_at_once, helper_processes, with_engine

# Is told the rows that are done, and the rows in all.
Progress = Callable[[int, int], None]
MOST_JOBS = 8  # each holds a run in memory
# A shorter log is done before the processes have started.
SEGMENTS_FOR_HELPERS = 4


def _no_progress(done: int, total: int) -> None:
    pass


async def replay_database(
    engine: AsyncEngine, progress: Progress = _no_progress, jobs: int | None = None
) -> Finding:
    async with reading(engine) as driver:
        head = (await queries.head(driver)).position
        ends = [0]
        while (end := await queries.end_of_results(driver, ends[-1] + segments.SEGMENT_ROWS)) and (
            ends[-1] < end < head
        ):
            ends.append(end)
    parts = list(map(Segment, ends, [*ends[1:], head]))
    if (count := _processes(parts, jobs)) > 1:
        return await _in_helpers(partial(_of_database, address_of(engine)), parts, count, progress)
    async with reading(engine) as driver:
        return await with_archive(driver, lambda log: _here(log, parts, progress))


async def replay_bundle(
    bundle: Bundle,
    track: Tracker = untracked,
    progress: Progress = _no_progress,
    jobs: int | None = None,
) -> Finding:
    with TemporaryDirectory(prefix="ledger-replay-") as folder:
        path = Path(folder) / "log.sqlite"
        parts, damage = spool(track(bundle.rows(), bundle.events), path)
        if (count := _processes(parts, jobs)) > 1:
            finding = await _in_helpers(partial(_of_spool, path), parts, count, progress)
        else:
            with closing(SpooledLog(path)) as log:
                finding = _here(log, parts, progress)
    if damage and not finding.fault:
        finding.fault, finding.head_hash = damage, ""
    return finding


def _processes(parts: Sequence[Segment], jobs: int | None) -> int:
    if jobs is None and len(parts) < SEGMENTS_FOR_HELPERS:
        return 1
    return min(len(parts), jobs or min(os.cpu_count() or 1, MOST_JOBS))


def _here(log: segments.Log, parts: Sequence[Segment], progress: Progress) -> Finding:
    replayer = Replayer()

    def replayed(part: Segment) -> Finding:
        progress(part.after, parts[-1].upto)
        return replayer.replay(log, part)

    return together(map(replayed, parts))


async def _in_helpers(
    replay: Callable[[Segment], Finding], parts: Sequence[Segment], count: int, progress: Progress
) -> Finding:
    helpers = helper_processes(count)
    findings = []
    try:
        promised = [helpers.submit(replay, part) for part in parts]
        for part, finding in zip(parts, promised, strict=True):
            progress(part.after, parts[-1].upto)
            findings.append(await asyncio.wrap_future(finding))
            if findings[-1].fault:
                break
    except BrokenExecutor:
        raise LedgerError(
            "a replaying process was ended; if memory is short, use --jobs 1"
        ) from None
    finally:
        end_at_once(helpers)
    return together(findings)


_helpers_replayer = cache(Replayer)


def _of_database(address: Address, part: Segment) -> Finding:
    async def replay(engine: AsyncEngine) -> Finding:
        async with reading(engine) as driver:
            return await with_archive(driver, lambda log: _helpers_replayer().replay(log, part))

    return with_engine(address, replay)


def _of_spool(path: Path, part: Segment) -> Finding:
    with closing(SpooledLog(path)) as log:
        return _helpers_replayer().replay(log, part)
