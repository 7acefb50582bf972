"""Everything that the API and the console read, already cut down to what the caller may see."""

from collections.abc import Callable
from datetime import date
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
from projections import balances, deficits, participants, postings, rejections, runs, statements
from service.http.access import Anyone
from service.runtime.workers import Workers

Answer = TypeVar("Answer")
_PUBLIC_OF_A_RUN = (
    "position",
    "period",
    "run",
    "preview",
    "requested_at",
    "read_upto",
    "parameters",
    "chain",
)
_PUBLIC_FACTS = ("price.recorded", "exchange_price.recorded", "system_cost.recorded")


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
        self.caller, self.own = caller, caller.participant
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

    async def runs(self, period: str | None = None) -> list[dict[str, Any]]:
        async with connected(self._engine) as connection:
            found = await runs.runs(connection, period)
        return (
            [{name: run[name] for name in _PUBLIC_OF_A_RUN} for run in found] if self.own else found
        )

    async def statements(
        self, period: str | None, participant: str | None = None
    ) -> list[dict[str, Any]]:
        async with connected(self._engine) as connection:
            return await statements.statements(
                connection, period=period, participant=self.caller.narrowed(participant)
            )

    async def participants(self, day: date) -> list[Participant]:
        async with connected(self._engine) as connection:
            return await participants.participants(connection, day, self.own)

    async def rejections(self, **options: Any) -> list[rejections.Turned]:
        """A refusal's gaps name other participants, so a participant gets none."""
        async with connected(self._engine) as connection:
            return [] if self.own else await rejections.rejections(connection, **options)

    async def deficits(self, case: str | None = None) -> list[Case | OwnCase]:
        async with connected(self._engine) as connection:
            cases = await deficits.deficits(connection, case)
        found = [seen for own in cases if (seen := _own_case(own, self.own) if self.own else own)]
        if case and not found:
            raise NotFoundError("there is no such case")
        return found

    async def feed(self, after: int, limit: int) -> list[Row]:
        upto = await self._workers.releasable_position()
        async with reading(self._engine) as driver:
            return await queries.page(
                driver, after, upto, kinds=RESULT_KINDS, subject=self.own, limit=limit
            )

    async def statement(self, participant: str, term: Term, run: str | None) -> FullStatement:
        self.caller.narrowed(participant)
        return await self.ask(lambda timeline: full_statement(timeline, participant, term, run))

    async def explain(self, participant: str, what: str, run: str | None) -> Explained:
        self.caller.narrowed(participant)

        def question(timeline: Timeline) -> Explained:
            found = explain(timeline, participant, what, run)
            return _without_others_events(found, timeline) if self.own else found

        return await self.ask(question)


def _own_case(case: Case, participant: str) -> OwnCase | None:
    cycles = [
        OwnCycle(
            **cycle.model_dump(include={"cycle", "amount", "closed"}),
            share=cycle.shares[participant],
            **{
                name: getattr(cycle, name).get(participant, 0)
                for name in ("unpaid", "owing", "borne")
            },
        )
        for cycle in case.cycles
        if participant in cycle.shares
    ]
    if not cycles and participant != case.defaulter:
        return None
    money = {"refunds": case.refunds.get(participant, 0), "costs": case.costs.get(participant, 0)}
    return OwnCase(case=case.case, status=case.status, on=case.on, cycles=cycles, **money)


def _without_others_events(found: Explained, timeline: Timeline) -> Explained:
    """A price rests on others' activations, and a decision's id may name anyone. Their positions stay."""
    histories = timeline.now.state[Entities].items()
    own = {
        entity
        for entity, h in histories
        if any(a.participant == found.participant for a in h.assignments)
    }
    for event in found.events.values():
        if event.type not in _PUBLIC_FACTS and event.about not in (*own, found.participant):
            event.source = event.id = event.about = event.revision = None
    return found


Reads = Annotated[Reader, Depends()]
