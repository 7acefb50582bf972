"""Where readers' questions are answered, apart from the writer and its connections."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import cache, partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.errors import LedgerError
from ledger.log import queries
from ledger.log.batch import ArchiveError
from ledger.log.database import DATABASE_ERRORS, Address, address_of, create_engine, reading
from ledger.log.views import Timeline, consult
from service.runtime.helpers import end_at_once, helper_processes, with_engine

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")

READERS_CONNECTIONS = 6
AUDITS_WAITING = 2  # each may take minutes
# In a shorter log, working out a run takes less time than starting a process.
ROWS_FOR_A_HELPER = 20_000


class OverloadedError(LedgerError):
    """Too many questions are waiting. The same one may be asked again shortly."""


class _Queue:
    def __init__(self, most_waiting: int) -> None:
        self.waiting = 0
        self._most_waiting = most_waiting
        self._turn = asyncio.Lock()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self.waiting >= self._most_waiting:
            raise OverloadedError(f"{self.waiting} reports are waiting already; ask again shortly")
        self.waiting += 1
        try:
            async with self._turn:
                yield
        finally:
            self.waiting -= 1


class Desks:
    """Quick questions have a queue of their own, so that they do not wait behind statements."""

    def __init__(
        self, writers_engine: AsyncEngine, most_waiting: int, modules: Sequence[str]
    ) -> None:
        """`modules` hold the questions, and the helper loads them before it is asked."""
        self._modules = modules
        self.address = address_of(writers_engine)
        self.engine = create_engine(*self.address, connections=READERS_CONNECTIONS)
        self._timelines = {"state": Timeline(), "runs": Timeline()}
        self.queues = {name: _Queue(most_waiting) for name in self._timelines}
        self.queues["audits"] = _Queue(AUDITS_WAITING)
        self._helper: ProcessPoolExecutor | None = None

    async def ask(self, question: Callable[[Timeline], Answer]) -> Answer:
        """For what the state alone answers."""
        async with self.queues["state"].turn():
            return await consult(self.engine, question, self._timelines["state"])

    async def work_out(
        self,
        question: Callable[Concatenate[Timeline, Arguments], Answer],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        """For what reads facts. The question goes to another process, so it cannot be a lambda."""
        asked = partial(_with_arguments, question, args, kwargs)
        async with self.queues["runs"].turn():
            if not self._helper and not await self.is_large():
                answer: Answer = await consult(self.engine, asked, self._timelines["runs"])
                return answer
            self._helper = self._helper or helper_processes(1, self._modules, yields=True)
            try:
                return await asyncio.wrap_future(self._helper.submit(_answer, self.address, asked))
            except BrokenExecutor:
                self._helper = None
                raise ArchiveError("the process that works out reports has ended") from None

    async def apart(self, work: Callable[[AsyncEngine], Coroutine[Any, Any, Answer]]) -> Answer:
        """For what reads the whole log. It gets a process of its own, so that no report waits."""
        if not await self.is_large():
            return await work(self.engine)
        helper = helper_processes(1, yields=True)
        try:
            return await asyncio.wrap_future(helper.submit(with_engine, self.address, work))
        except BrokenExecutor:
            raise ArchiveError("the process that reads the log has ended") from None
        finally:
            end_at_once(helper)

    async def get_ready(self) -> None:
        """In a large ledger, the first question would wait for a process and for the state."""
        with suppress(LedgerError, ArchiveError, *DATABASE_ERRORS):  # `/ready` tells of these
            if await self.is_large():
                await asyncio.gather(self.work_out(_nothing), self.ask(_nothing))

    async def is_large(self) -> bool:
        async with reading(self.engine) as driver:
            return (await queries.head(driver)).position >= ROWS_FOR_A_HELPER

    async def aclose(self) -> None:
        if self._helper:
            end_at_once(self._helper)
        await self.engine.dispose()


def _nothing(timeline: Timeline) -> None:
    pass


def _with_arguments(
    question: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any], timeline: Timeline
) -> Any:
    return question(timeline, *args, **kwargs)


_helpers_timeline = cache(Timeline)


def _answer(address: Address, question: Callable[[Timeline], Any]) -> Any:
    return with_engine(address, lambda engine: consult(engine, question, _helpers_timeline()))
