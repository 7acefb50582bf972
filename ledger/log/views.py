"""Questions that only the rules can answer, such as an explanation, asked of the log."""

from collections.abc import Callable
from typing import TypeVar

from sqlalchemy.ext.asyncio import AsyncEngine

from ledger.log import queries
from ledger.log.archive import PostgresArchive, with_archive
from ledger.log.database import reading
from ledger.log.deciding import restore_result
from ledger.log.rows import Kind
from ledger.rules.core.context import View
from ledger.rules.core.state import State
from ledger.rules.runs.results import Run

Answer = TypeVar("Answer")


class Timeline:
    """The ledger at any position. Each view has a state of its own, which its user may change."""

    def __init__(self, archive: PostgresArchive, head: int) -> None:
        self.archive, self.head = archive, head
        self.results = [
            (row.position, restore_result(row)) for row in archive.rows(head, [Kind.RESULT])
        ]
        self.now = self.at(head)

    def at(self, upto: int) -> View:
        state = State()
        for position, result in self.results:
            if position <= upto:
                result.apply(state)
        return View(state, self.archive, upto)

    def as_read_by(self, run: Run) -> View:
        """What the run saw, under the rules that it was made by."""
        view = self.at(run.read_upto)
        view.rules_version = run.rules_version
        return view


async def consult(engine: AsyncEngine, question: Callable[[Timeline], Answer]) -> Answer:
    async with reading(engine) as driver:
        head = await queries.head(driver)
        return await with_archive(
            driver, lambda archive: question(Timeline(archive, head.position))
        )
