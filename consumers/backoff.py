import asyncio
import random

import structlog


class Backoff:
    """Waits longer after each failure in a row, with jitter so that processes do not retry in step."""

    def __init__(self, job: str, first_s: float = 0.1, longest_s: float = 5.0) -> None:
        self._job, self._first_s, self._longest_s = job, first_s, longest_s
        self._failures = 0

    async def after(self, error: BaseException) -> None:
        wait_s = min(self._longest_s, self._first_s * 2 ** min(self._failures, 16)) * random.uniform(0.7, 1)
        self._failures += 1
        structlog.get_logger().warning("retrying", job=self._job, error=repr(error)[:300], in_s=round(wait_s, 2))
        await asyncio.sleep(wait_s)

    def reset(self) -> None:
        if self._failures:
            structlog.get_logger().info("recovered", job=self._job, attempts=self._failures)
        self._failures = 0
