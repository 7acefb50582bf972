"""Art. 105: a participant's results for a term, by entity and period, with the quantities behind them."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel, Field

from ledger.errors import NotFoundError
from ledger.events.fields import Cents, Micros
from ledger.events.reading import decode
from ledger.log.views import Timeline
from ledger.periods import Term
from ledger.reports.explain import Explanation, check_names, latest_runs, whole_amounts
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.register.participants import Participants
from ledger.rules.runs.kinds import RUN_KINDS
from ledger.rules.runs.results import (
    Run,
    SettlementPreviewed,
    Statement,
    StatementIssued,
    StatementPreviewed,
)


class Line(BaseModel):
    """An entity's period; or, with no start, an amount for the whole term. Uplifts have no entity."""

    run: str
    entity: str | None
    start: datetime | None
    quantities: dict[str, Micros] = {}
    amounts: dict[str, Cents] = Field({}, description="By account/charge.")
    working: dict[str, str] = {}


class Total(BaseModel):
    run: str
    account: str
    charge: str
    amount: Cents = Field(0, description="In full, as the run found it.")
    posted: Cents = Field(
        0, description="What that run posted: the difference from the runs before."
    )


class RunHeading(BaseModel):
    run: str
    preview: bool
    read_upto: int


class FullStatement(BaseModel):
    participant: str
    name: str
    period: str
    runs: list[RunHeading]
    totals: list[Total]
    lines: list[Line]


def full_statement(
    timeline: Timeline, participant: str, term: Term, run: str | None = None
) -> FullStatement:
    check_names(timeline, participant, run)
    if not (runs := latest_runs(timeline, term, run)):
        raise NotFoundError(f"{term} has had no {run + ' ' if run else ''}run")
    record = timeline.now.state[Participants].get(participant)
    lines, totals = [], []
    for own in runs:
        own_lines = [*_by_period(timeline, participant, term, own)]
        own_lines += (
            _whole(own, amount) for amount in whole_amounts(timeline, participant, term, own)
        )
        lines += own_lines
        totals += _totals(timeline, participant, term, own, own_lines)
    return FullStatement(
        participant=participant,
        name=record.name if record else participant,
        period=str(term),
        runs=[
            RunHeading(run=o.run, preview=isinstance(o, SettlementPreviewed), read_upto=o.read_upto)
            for o in runs
        ],
        totals=totals,
        lines=lines,
    )


def _by_period(timeline: Timeline, participant: str, term: Term, run: Run) -> Iterator[Line]:
    kind, view, span = RUN_KINDS[run.run], timeline.as_read_by(run), term.span
    if not kind.explain:
        return
    lines: dict[tuple[str, int], Line] = {}

    def line(entity: str | None, index: int) -> Line:
        if (key := (entity or "", index)) not in lines:
            lines[key] = Line(run=run.run, entity=entity, start=span.instant(index))
        return lines[key]

    for entity, index, figures in (
        kind.quantities(view, term, participant) if kind.quantities else ()
    ):
        line(entity, index).quantities = figures
    for key, amounts in kind.calculate(view, term).by_period.items():
        if key.participant == participant:
            for index, amount in enumerate(amounts, span.days[key.day].start):
                if amount:
                    line(key.entity, index).amounts[f"{key.account}/{key.charge}"] = amount
    yield from (lines[key] for key in sorted(lines))


def _whole(run: Run, own: Explanation) -> Line:
    amounts = {f"{own.account}/{own.charge}": own.amount}
    working = {"article": own.article, "formula": own.formula, **own.values}
    return Line(run=run.run, entity=own.entity, start=None, amounts=amounts, working=working)


def _totals(
    timeline: Timeline, participant: str, term: Term, run: Run, lines: list[Line]
) -> list[Total]:
    in_full: Counter[str] = Counter()
    for line in lines:
        in_full.update(line.amounts)
    posted: Counter[str] = Counter()
    types = [StatementIssued.TYPE, StatementPreviewed.TYPE]
    for position, body in timeline.archive.details(types, str(term), run.chain.position):
        if position <= run.read_upto:
            continue  # an earlier run's
        statement = Statement.model_validate(decode(body)["data"])
        if statement.participant == participant:
            posted.update(
                {f"{line.account}/{line.charge}": line.amount for line in statement.lines}
            )
    names = sorted((name.split("/") for name in in_full.keys() | posted.keys()), key=account_order)
    return [
        Total(
            run=run.run, account=a, charge=c, amount=in_full[f"{a}/{c}"], posted=posted[f"{a}/{c}"]
        )
        for a, c in names
    ]


def account_order(account_and_charge: list[str]) -> tuple[bool, int, list[str]]:
    account = ACCOUNTS[account_and_charge[0]]
    return account.auxiliary, list(ACCOUNTS).index(account.name), account_and_charge
