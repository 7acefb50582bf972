"""The long-running service, from start to a clean stop."""

import asyncio
import os
import signal
from collections.abc import Collection

import asyncpg
import structlog
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncEngine

from consumers.backoff import Backoff
from ledger.errors import LedgerError
from service.database import migrate, open_engine
from service.http.server import Http
from service.kafka import broker_settings
from service.scheduler import Scheduler
from service.settings import Settings
from service.workers import Workers

_SERVER_DOWN = (asyncpg.PostgresConnectionError, asyncpg.OperatorInterventionError)


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _await_database(engine: AsyncEngine, stop: asyncio.Event) -> None:
    """A server that is down or starting is waited for. A wrong password or name is not."""
    backoff = Backoff("database")
    while not stop.is_set():
        try:
            await migrate(engine)
        except (OSError, DBAPIError, *_SERVER_DOWN) as error:
            cause = error.orig.__cause__ if isinstance(error, DBAPIError) and error.orig else error
            if not isinstance(cause, (OSError, *_SERVER_DOWN)):
                raise
            await backoff.after(error)
        else:
            return


async def serve(settings: Settings, accepted_losses: Collection[str] = ()) -> None:
    stop, http = stop_signal(), Http(settings)
    structlog.get_logger().info("starting", pid=os.getpid())
    with broker_settings(settings) as (kafka, started):
        if not started and not settings.kafka_bootstrap:
            # That broker would end with the other command.
            raise LedgerError("another command runs this folder's broker; to share work, set LEDGER_KAFKA_BOOTSTRAP")
        async with open_engine(settings) as engine:
            await _await_database(engine, stop)
            jobs = {"scheduler": Scheduler(engine, kafka).step} if settings.scheduler else {}
            async with Workers(engine, kafka, accepted_losses).running(**jobs) as workers, http.serving(workers):
                await stop.wait()
    structlog.get_logger().info("stopped")
