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
from ledger.log.views import Timeline, consult
from ledger.periods import Term
from ledger.reports.explain import Explained, explain
from ledger.reports.statement import FullStatement, full_statement
from ledger.rules.clearing.deficits.case import Case
from ledger.rules.register.entities import Entities
from ledger.rules.register.participants import Participant
from ledger.rules.runs.results import Anchor
from projections import balances, deficits, participants, postings, rejections, runs, statements
from projections.runs import ListedRun
from projections.statements import ListedStatement
from service.http.access import Anyone
from service.runtime.workers import Workers

Answer = TypeVar("Answer")
_PUBLIC_FACTS = ("price.recorded", "exchange_price.recorded", "system_cost.recorded")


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
        self._engine = self._workers.engine

    async def ask(self, question: Callable[[Timeline], Answer]) -> Answer:
        return await consult(self._engine, question)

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

    async def statements(
        self, period: str | None, participant: str | None = None
    ) -> list[ListedStatement]:
        async with connected(self._engine) as connection:
            return await statements.statements(
                connection, period=period, participant=self.caller.narrowed(participant)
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

    async def statement(self, participant: str, term: Term, run: str | None) -> FullStatement:
        self.caller.narrowed(participant)
        return await self.ask(lambda timeline: full_statement(timeline, participant, term, run))

    async def explain(self, participant: str, what: str, run: str | None) -> Explained:
        self.caller.narrowed(participant)

        def question(timeline: Timeline) -> Explained:
            explained = explain(timeline, participant, what, run)
            return _without_others_events(explained, timeline) if self.participant else explained

        return await self.ask(question)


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


def _without_others_events(explained: Explained, timeline: Timeline) -> Explained:
    """A price rests on others' activations, and a decision's id may name anyone.

    Of such events, only the position and the type stay.
    """
    participant = explained.participant
    visible_subjects = {participant}
    for entity, history in timeline.now.state[Entities].items():
        if any(assignment.participant == participant for assignment in history.assignments):
            visible_subjects.add(entity)
    for event in explained.events.values():
        if event.type not in _PUBLIC_FACTS and event.about not in visible_subjects:
            event.source = event.id = event.about = event.revision = None
    return explained


Reads = Annotated[Reader, Depends()]
