"""Everything that the API and the console read, already cut down to what the caller may see."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel

from ledger.errors import NotFoundError
from ledger.events.fields import Cents
from ledger.log import queries
from ledger.log.database import connected, reading
from ledger.log.rows import RESULT_KINDS, Row
from ledger.log.views import Timeline
from ledger.periods import Week
from ledger.reports.books.open_items import require_known
from ledger.reports.explain import Explained, explain
from ledger.reports.readiness import Readiness, readiness
from ledger.rules.clearing.deficits.case import Case
from ledger.rules.register.participants import Participant
from ledger.rules.runs.objections import Objection, Objections
from ledger.rules.runs.results import Anchor, Reliance
from projections import balances, deficits, participants, postings, rejections, runs, statements
from projections.runs import ListedRun, RunHeading
from projections.statements import ListedStatement
from service.documents.formats import day_if_given, day_or_today
from service.http.access import Anyone
from service.runtime.desks import Desks
from service.runtime.workers import Workers

Answer = TypeVar("Answer")


class PublicRun(BaseModel):
    """A run as a participant sees it, without the totals and notes that tell of the others."""

    position: int
    period: str
    run: str
    preview: bool
    requested_at: datetime
    read_upto: int
    parameters: dict[str, str]
    chain: Anchor
    reverses: int | None = None
    reversed: bool = False
    assumptions: list[Reliance] = []


class OwnCycle(BaseModel):
    cycle: int
    amount: Cents
    closed: bool
    share: Cents
    unpaid: Cents
    owing: Cents
    borne: Cents


class OwnCase(BaseModel):
    """A case as a participant that bears a share of it sees it."""

    case: str
    status: str
    on: date
    cycles: list[OwnCycle]
    refunds: Cents
    costs: Cents


class Reader:
    def __init__(self, request: Request, caller: Anyone) -> None:
        self.caller = caller
        self.participant = caller.participant  # None for an operator or an auditor
        self._workers: Workers = request.app.state.workers
        self.desks: Desks = request.app.state.desks
        self._engine = self.desks.engine
        self.today: date = request.app.state.today or day_or_today(None)

    def day(self, text: str | None) -> date:
        return day_if_given(text) or self.today

    async def ask(self, question: Callable[[Timeline], Answer]) -> Answer:
        return await self.desks.ask(question)

    async def balances(self, participant: str | None = None, **options: Any) -> balances.Balances:
        async with connected(self._engine) as connection:
            return await balances.balances(
                connection, participant=self.caller.narrowed(participant), **options
            )

    async def postings(self, participant: str | None, **options: Any) -> list[postings.PostingLine]:
        async with connected(self._engine) as connection:
            return await postings.postings(
                connection, participant=self.caller.narrowed(participant), **options
            )

    async def runs(self, period: str | None = None) -> list[ListedRun | PublicRun]:
        async with connected(self._engine) as connection:
            listed = await runs.runs(connection, period)
        if self.participant:
            return [PublicRun.model_validate(run, from_attributes=True) for run in listed]
        return list(listed)

    async def run_headings(self, limit: int, **options: Any) -> list[RunHeading]:
        async with connected(self._engine) as connection:
            return await runs.latest_headings(connection, limit, **options)

    async def statements(
        self, period: str | None, participant: str | None = None, **options: Any
    ) -> list[ListedStatement]:
        async with connected(self._engine) as connection:
            return await statements.statements(
                connection, period=period, participant=self.caller.narrowed(participant), **options
            )

    async def participants(self, day: date) -> list[Participant]:
        async with connected(self._engine) as connection:
            return await participants.participants(connection, day, self.participant)

    async def rejections(self, **options: Any) -> list[rejections.Turned]:
        """A refusal's gaps name other participants, so a participant gets none."""
        async with connected(self._engine) as connection:
            return [] if self.participant else await rejections.rejections(connection, **options)

    async def deficits(self, case: str | None = None) -> list[Case | OwnCase]:
        async with connected(self._engine) as connection:
            cases = await deficits.deficits(connection, case)
        visible: list[Case | OwnCase] = []
        for default in cases:
            if not self.participant:
                visible.append(default)
            elif participants_part := _as_seen_by(self.participant, default):
                visible.append(participants_part)
        if case and not visible:
            raise NotFoundError("there is no such case")
        return visible

    async def feed(self, after: int, limit: int) -> list[Row]:
        upto = await self._workers.releasable_position()
        async with reading(self._engine) as driver:
            return await queries.page(
                driver, after, upto, kinds=RESULT_KINDS, subject=self.participant, limit=limit
            )

    async def explain(
        self, participant: str, what: str, run: str | None, largest: int | None = None
    ) -> Explained:
        self.caller.narrowed(participant)
        return await self.desks.work_out(
            explain, participant, what, run, largest=largest, is_own=bool(self.participant)
        )

    async def readiness(self, week: Week, participant: str | None, complete_too: bool) -> Readiness:
        participant = self.caller.narrowed(participant)
        return await self.desks.work_out(readiness, week, participant, complete_too=complete_too)

    async def objections(self, participant: str | None) -> list[Objection]:
        participant = self.caller.narrowed(participant)

        def lodged(timeline: Timeline) -> list[Objection]:
            require_known(timeline.now.state, participant)
            return list(timeline.now.state[Objections].values())

        return [one for one in await self.ask(lodged) if participant in (None, one.participant)]


def _as_seen_by(participant: str, case: Case) -> OwnCase | None:
    cycles = [
        OwnCycle(
            cycle=cycle.cycle,
            amount=cycle.amount,
            closed=cycle.closed,
            share=cycle.shares[participant],
            unpaid=cycle.unpaid.get(participant, 0),
            owing=cycle.owing.get(participant, 0),
            borne=cycle.borne.get(participant, 0),
        )
        for cycle in case.cycles
        if participant in cycle.shares
    ]
    if not cycles and participant != case.defaulter:
        return None
    return OwnCase(
        case=case.case,
        status=case.status,
        on=case.on,
        cycles=cycles,
        refunds=case.refunds.get(participant, 0),
        costs=case.costs.get(participant, 0),
    )


Reads = Annotated[Reader, Depends()]
