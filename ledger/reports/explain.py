"""Why a participant has each amount: the formula, the numbers in it, and the input events behind them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from pydantic import BaseModel, Field

from ledger.errors import NotFoundError, UsageError
from ledger.events.fields import Cents, period_starting, read_day
from ledger.events.reading import decode
from ledger.log.views import Timeline
from ledger.numbers import euros
from ledger.periods import Month, Span, Term, Week, parse_term, start_of
from ledger.reports.input_events import InputEvent, input_event
from ledger.rules.core.accounts import TSO
from ledger.rules.core.postings import POSTING_TYPES, Posting, Sources, Working
from ledger.rules.register.participants import Participants
from ledger.rules.runs.kinds import RUN_KINDS, same_family
from ledger.rules.runs.results import ChargeAssessed, Previews, Run, Runs


class Explanation(BaseModel):
    period: str | None
    run: str | None
    day: date
    start: datetime | None = Field(
        None, description="Of the 15-minute period, where the amount has one."
    )
    entity: str | None
    account: str
    charge: str
    amount: Cents = Field(description="The whole amount as that run found it, not its difference.")
    case: str | None = None
    article: str
    formula: str
    values: dict[str, str]
    inputs: list[int] = Field(description="Positions of the events behind it.")


class Explained(BaseModel):
    participant: str
    amounts: list[Explanation]
    events: dict[int, InputEvent]

    def largest(self, count: int) -> list[Explanation]:
        """In their own order."""
        by_size = sorted(range(len(self.amounts)), key=lambda n: -abs(self.amounts[n].amount))
        return [self.amounts[n] for n in sorted(by_size[:count])]


@dataclass(frozen=True)
class Scope:
    """What to explain: terms, perhaps narrowed to a day or a period, or else a deficit case."""

    terms: tuple[Term, ...] = ()
    day: date | None = None
    period: int | None = None
    case: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Scope":
        try:
            if len(text) <= len("2022-W10"):
                return cls((parse_term(text),))
            period = period_starting(text) if len(text) > len("2022-03-09") else None
            day = read_day(text) if period is None else start_of(period).date()
        except ValueError:
            raise UsageError(
                f"{text!r} is no deficit case, nor like 2022-W10, 2022-03, 2022-03-09 "
                "or 2022-03-09T18:15+01:00, a period's start with its offset"
            ) from None
        return cls((Week.of(day), Month.of(day)), day, period)


def explain(timeline: Timeline, participant: str, what: str, run: str | None = None) -> Explained:
    check_names(timeline, participant, run)
    postings = [(position, own) for position, own in timeline.results if isinstance(own, Posting)]
    scope = Scope(case=what) if any(own.case == what for _, own in postings) else Scope.parse(what)
    explainer = _Explainer(timeline, participant)
    runs = [(term, own) for term in scope.terms for own in latest_runs(timeline, term, run)]
    amounts = [amount for term, own in runs for amount in explainer.of_run(term, own, scope)]
    if run is None:
        amounts += explainer.outside_runs(postings, scope)
    if not runs and not amounts and not scope.case:
        raise NotFoundError(f"{what} has had no {run + ' ' if run else ''}run")
    return Explained(participant=participant, amounts=amounts, events=_events(timeline, amounts))


def check_names(timeline: Timeline, participant: str, run: str | None) -> None:
    if participant != TSO and participant not in timeline.now.state[Participants]:
        raise NotFoundError(f"participant {participant} is not registered")
    if run is not None and run not in RUN_KINDS:
        raise UsageError(f"there is no run {run!r}; the runs are {', '.join(sorted(RUN_KINDS))}")


def whole_amounts(timeline: Timeline, participant: str, term: Term, run: Run) -> list[Explanation]:
    """Those of a run's amounts that belong to no single period."""
    return _Explainer(timeline, participant, trace=False).whole(term, run)


def latest_runs(timeline: Timeline, term: Term, name: str | None) -> list[Run]:
    """The last run of each family; or its last preview, where that is all there is."""
    state = timeline.now.state
    previews = sorted(state[Previews].values(), key=lambda own: own.read_upto)
    candidates = [*(own for own in previews if own.period == str(term)), *state[Runs].of(term)]
    return list(
        {RUN_KINDS[own.run].family: own for own in candidates if name in (None, own.run)}.values()
    )


def _events(timeline: Timeline, amounts: list[Explanation]) -> dict[int, InputEvent]:
    rows = timeline.archive.rows_at({position for own in amounts for position in own.inputs})
    return {row.position: input_event(row.position, row.body) for row in rows}


class _Explainer:
    def __init__(self, timeline: Timeline, participant: str, *, trace: bool = True) -> None:
        self._timeline, self._participant, self._trace = timeline, participant, trace
        self._facts: dict[tuple[object, ...], dict[str | None, list[int]]] = {}

    def of_run(self, term: Term, run: Run, scope: Scope) -> list[Explanation]:
        whole = self.whole(term, run) if scope.period is None else []
        return [
            *self._by_period(term, run, scope),
            *(own for own in whole if scope.day in (None, own.day)),
        ]

    def whole(self, term: Term, run: Run) -> list[Explanation]:
        return [*self._assessed(term, run), *self._reallocated(term, run)]

    def _by_period(self, term: Term, run: Run, scope: Scope) -> Iterator[Explanation]:
        if not (explain_periods := RUN_KINDS[run.run].explain):
            return
        span = term.span
        amounts = explain_periods(self._timeline.as_read_by(run), term, self._participant)
        for own in sorted(amounts, key=lambda own: own.index_in_span):
            start = span.instant(own.index_in_span)
            if scope.period in (None, span.start + own.index_in_span) and scope.day in (
                None,
                start.date(),
            ):
                yield _explanation(
                    own.working,
                    own.positions,
                    period=run.period,
                    run=run.run,
                    day=start.date(),
                    start=start,
                    entity=own.entity,
                    account=own.account.name,
                    charge=own.charge,
                    amount=own.amount_cents,
                )

    def _assessed(self, term: Term, run: Run) -> Iterator[Explanation]:
        for own in self._timeline.now.details(ChargeAssessed, term):
            if (own.participant, own.read_upto) == (self._participant, run.read_upto):
                if not own.posted:
                    own.working.values["reported only, not posted (€)"], own.amount = (
                        euros(own.amount),
                        0,
                    )
                yield self._stored(own, own.working, run.read_upto + 1, day=own.day)

    def _reallocated(self, term: Term, run: Run) -> Iterator[Explanation]:
        """Postings that carry their own working. No later run recomputes them, so all of them count."""
        family = {
            own.run
            for own in same_family(self._timeline.now.state[Runs].of(term), RUN_KINDS[run.run])
        }
        for _, body in self._timeline.archive.details(POSTING_TYPES, str(term), run.chain.position):
            data = (event := decode(body))["data"]
            if (
                data["working"]
                and data["participant"] == self._participant
                and data["run"] in family
            ):
                own = Posting.model_validate(data)
                yield self._stored(
                    own, Working.model_validate(data["working"]), event["cause"], day=own.day
                )

    def outside_runs(
        self, postings: list[tuple[int, Posting]], scope: Scope
    ) -> Iterator[Explanation]:
        span = (
            Span(scope.day, scope.day)
            if scope.day
            else scope.terms[0].span
            if scope.terms
            else None
        )
        for position, own in postings:
            within = span.first_day <= own.day <= span.last_day if span else own.case == scope.case
            if (
                within
                and own.working
                and own.participant == self._participant
                and scope.period is None
            ):
                cause = self._timeline.archive.rows_at([position])[0].event["cause"]
                yield self._stored(own, own.working, cause, day=own.day, case=own.case)

    def _stored(
        self, own: Posting | ChargeAssessed, working: Working, cause: int, **more: object
    ) -> Explanation:
        inputs = [
            cause,
            *(self._positions(working.sources, cause) if working.sources and self._trace else ()),
        ]
        shared = own.model_dump(include={"period", "run", "entity", "account", "charge", "amount"})
        return _explanation(working, inputs, **shared, **more)

    def _positions(self, sources: Sources, cause: int) -> list[int]:
        span, upto = Span(sources.first_day, sources.last_day), sources.upto or cause
        if (wanted := (*sources.types, span, upto)) not in self._facts:
            by_key = self._facts[wanted] = defaultdict(list)
            for position, body in self._timeline.archive.facts(sources.types, span, upto):
                by_key[input_event(position, body).about].append(position)
        return [position for key in sources.keys for position in self._facts[wanted][key]]


def _explanation(working: Working, positions: list[int], **fields: object) -> Explanation:
    return Explanation.model_validate(
        {
            **fields,
            **working.model_dump(exclude={"sources"}),
            "inputs": sorted(set(positions) - {0}),
        }
    )
