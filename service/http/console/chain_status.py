"""The console's chain status: a real `verify`, started by a visit and remembered for a while."""

import asyncio
import time
from datetime import UTC, datetime
from typing import NamedTuple

from ledger.audit.findings import Finding
from service.runtime.auditing import verify_database
from service.runtime.desks import Desks

WAIT_S = 2
# At most this part of the time goes on verifying, however often the page is opened.
DUTY = 0.02


class ChainCheck(NamedTuple):
    finding: Finding
    at: datetime


class ChainStatus:
    def __init__(self, desks: Desks) -> None:
        self._desks = desks
        self._task: asyncio.Task[None] | None = None
        self._next_at = 0.0
        self._latest: ChainCheck | None = None

    async def latest(self) -> ChainCheck | None:
        """None while the first check is still running."""
        if (self._task is None or self._task.done()) and time.monotonic() >= self._next_at:
            self._task = asyncio.create_task(self._verify())
            # Only the visit that starts a check waits for it.
            await asyncio.wait([self._task], timeout=WAIT_S)
        if self._task and self._task.done():
            self._task.result()
        return self._latest

    async def _verify(self) -> None:
        began = time.monotonic()
        finding = await self._desks.apart(verify_database)
        self._latest = ChainCheck(finding, datetime.now(UTC))
        self._next_at = began + (time.monotonic() - began) / DUTY
