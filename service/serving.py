"""The long-running service, from start to a clean stop."""

import asyncio
import signal

import structlog

from ledger.errors import LedgerError
from service.database import open_database
from service.kafka import broker_settings
from service.scheduler import Scheduler
from service.settings import Settings
from service.workers import Workers


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def serve(settings: Settings) -> None:
    stop = stop_signal()
    with broker_settings(settings) as (kafka, started):
        if not started and not settings.kafka_bootstrap:
            # That broker would end with the other command.
            raise LedgerError("another command runs this folder's broker; to share work, set LEDGER_KAFKA_BOOTSTRAP")
        async with open_database(settings) as engine:
            jobs = {"scheduler": Scheduler(engine, kafka).step} if settings.scheduler else {}
            async with Workers(engine, kafka).running(**jobs):
                await stop.wait()
    structlog.get_logger().info("stopped")
