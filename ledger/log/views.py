"""Questions that only the rules can answer, such as an explanation, asked of the log."""

from collections.abc import Callable
from typing import TypeVar

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.log import queries
from ledger.log.archive import PostgresArchive, with_archive
from ledger.log.database import reading
from ledger.log.deciding import fold
from ledger.log.rows import Kind
from ledger.rules.core.context import View
from ledger.rules.core.state import State
from ledger.rules.core.versions import RULES_VERSION
from ledger.rules.runs.results import Run

Answer = TypeVar("Answer")


class Timeline:
    """The ledger now, and as each run saw it. Each view has a state that its user may change."""

    def __init__(self, archive: PostgresArchive, head: int) -> None:
        self.archive, self.head = archive, head
        state = State()
        self.results = [
            (row.position, fold(state, row)) for row in archive.rows(head, [Kind.RESULT])
        ]
        state.adopt(RULES_VERSION)
        self.now = View(state, archive, head)

    def as_read_by(self, run: Run) -> View:
        """What the run saw, under the rules that it was made by."""
        state = State()
        for decided in self.now.state.history:
            if decided.position <= run.read_upto:
                state.redo(decided)
        state.adopt(run.rules_version)
        return View(state, self.archive, run.read_upto)


async def consult(engine: AsyncEngine, question: Callable[[Timeline], Answer]) -> Answer:
    async with reading(engine) as driver:
        head = await queries.head(driver)
        return await with_archive(
            driver, lambda archive: question(Timeline(archive, head.position))
        )
