import asyncio
import random

import structlog

FIRST_S, LONGEST_S = 0.1, 5.0


class Backoff:
    """Waits longer after each failure in a row, with jitter so that processes do not retry in step."""

    def __init__(self, job: str) -> None:
        self._job = job
        self._failures = 0

    async def after(self, error: BaseException) -> None:
        wait_s = min(LONGEST_S, FIRST_S * 2 ** min(self._failures, 16)) * random.uniform(0.7, 1)
        self._failures += 1
        structlog.get_logger().warning("retrying", job=self._job, error=repr(error)[:300], in_s=round(wait_s, 2))
        await asyncio.sleep(wait_s)

    def reset(self) -> None:
        if self._failures:
            structlog.get_logger().info("recovered", job=self._job, attempts=self._failures)
        self._failures = 0
