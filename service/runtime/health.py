"""What is wrong at this moment. `/ready`, the metrics and the log all tell it from here."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from typing import NoReturn, TypeVar

import structlog

from ledger.errors import LedgerError
from ledger.log.batch import ArchiveError
from ledger.log.database import DATABASE_ERRORS, cause_of

FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 5.0

Answer = TypeVar("Answer")
Step = Callable[[], Awaitable[object]]


class Health:
    def __init__(self) -> None:
        self._causes: dict[str, str] = {}
        self._lapses_at: dict[str, float] = {}
        self._starting: set[str] = set()

    @property
    def failing(self) -> dict[str, str]:
        """The cause for each part that is not working. Empty when the service is ready."""
        lapsed = [part for part, moment in self._lapses_at.items() if moment < time.monotonic()]
        for part in lapsed:
            self.set(part, None)
        causes = dict.fromkeys(self._starting, "starting") | self._causes
        return dict(sorted(causes.items()))

    def cause(self, part: str) -> str | None:
        return self._causes.get(part)

    def expect(self, *parts: str) -> None:
        """These count as failing until they have been heard from."""
        self._starting.update(parts)

    def set(self, part: str, cause: str | None, *, for_s: float | None = None) -> None:
        """One line in the log for each change, however often it is told."""
        self._starting.discard(part)
        self._lapses_at.pop(part, None)
        if cause is None:
            if self._causes.pop(part, None):
                structlog.get_logger().info("recovered", part=part)
            return
        if cause != self._causes.get(part):
            structlog.get_logger().error("failing", part=part, cause=cause)
        self._causes[part] = cause
        if for_s:
            self._lapses_at[part] = time.monotonic() + for_s

    async def keep_doing(self, part: str, step: Step, every_s: float) -> NoReturn:
        while True:
            await self.until_it_works(part, step)
            await asyncio.sleep(every_s)

    async def until_it_works(self, part: str, step: Callable[[], Awaitable[Answer]]) -> Answer:
        failures = 0
        while True:
            try:
                answer = await step()
            except Exception as error:
                if not isinstance(error, _FORESEEN) and not failures:
                    structlog.get_logger().exception("defect", part=part)
                self.set(part, in_a_sentence(error))
                await back_off(failures)
                failures += 1
            else:
                self.set(part, None)
                return answer


_FORESEEN = (LedgerError, ArchiveError, *DATABASE_ERRORS)


def in_a_sentence(error: BaseException) -> str:
    if isinstance(error, DATABASE_ERRORS):
        return cause_of(error)
    return str(error) if isinstance(error, _FORESEEN) else repr(error)[:300]


async def back_off(failures: int) -> None:
    """Longer after each failure in a row, with jitter so that processes do not retry in step."""
    wait_s = min(LONGEST_RETRY_S, FIRST_RETRY_S * 2 ** min(failures, 16))
    await asyncio.sleep(wait_s * random.uniform(0.7, 1))
