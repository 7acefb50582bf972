"""Why a participant has each amount: the formula, its numbers, and the events behind them."""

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
        places = range(len(self.amounts))
        by_size = sorted(places, key=lambda place: -abs(self.amounts[place].amount))
        return [self.amounts[place] for place in sorted(by_size[:count])]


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

    def has(self, posting: Posting) -> bool:
        """For a posting outside any run, which has a day and no period."""
        if self.case:
            return posting.case == self.case
        if self.day:
            return self.period is None and posting.day == self.day
        span = self.terms[0].span
        return span.first_day <= posting.day <= span.last_day


def explain(
    timeline: Timeline, participant: str, what: str, run_name: str | None = None
) -> Explained:
    check_names(timeline, participant, run_name)
    postings = {
        position: result for position, result in timeline.results if isinstance(result, Posting)
    }
    is_case = any(posting.case == what for posting in postings.values())
    scope = Scope(case=what) if is_case else Scope.parse(what)
    explainer = _Explainer(timeline, participant)
    runs = [(term, run) for term in scope.terms for run in latest_runs(timeline, term, run_name)]
    amounts: list[Explanation] = []
    for term, run in runs:
        amounts += explainer.of_run(term, run, scope)
    if run_name is None:
        amounts += explainer.outside_runs(postings, scope)
    if not runs and not amounts and not scope.case:
        raise no_run(what, run_name)
    return Explained(participant=participant, amounts=amounts, events=_events(timeline, amounts))


def no_run(period: str, run_name: str | None) -> NotFoundError:
    return NotFoundError(
        f"{period} has had no {run_name} run" if run_name else f"{period} has had no run"
    )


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
    previews = [preview for preview in state[Previews].values() if preview.period == str(term)]
    previews.sort(key=lambda preview: preview.read_upto)
    latest = {}
    for run in (*previews, *state[Runs].of(term)):
        if name in (None, run.run):
            latest[RUN_KINDS[run.run].family] = run
    return list(latest.values())


def _events(timeline: Timeline, amounts: list[Explanation]) -> dict[int, InputEvent]:
    rows = timeline.archive.rows_at({position for amount in amounts for position in amount.inputs})
    return {row.position: input_event(row.position, row.body) for row in rows}


class _Explainer:
    def __init__(self, timeline: Timeline, participant: str, *, trace: bool = True) -> None:
        self._timeline = timeline
        self._participant = participant
        self._trace = trace
        self._facts: dict[tuple[object, ...], dict[str | None, list[int]]] = {}

    def of_run(self, term: Term, run: Run, scope: Scope) -> list[Explanation]:
        whole = self.whole(term, run) if scope.period is None else []
        return [
            *self._by_period(term, run, scope),
            *(amount for amount in whole if scope.day in (None, amount.day)),
        ]

    def whole(self, term: Term, run: Run) -> list[Explanation]:
        return [*self._assessed(term, run), *self._reallocated(term, run)]

    def _by_period(self, term: Term, run: Run, scope: Scope) -> Iterator[Explanation]:
        explain_periods = RUN_KINDS[run.run].explain
        if not explain_periods:
            return
        span = term.span
        amounts = explain_periods(self._timeline.as_read_by(run), term, self._participant)
        for amount in sorted(amounts, key=lambda amount: amount.index_in_span):
            period = span.start + amount.index_in_span
            start = start_of(period)
            if scope.period in (None, period) and scope.day in (None, start.date()):
                yield _explanation(
                    amount.working,
                    amount.positions,
                    period=run.period,
                    run=run.run,
                    day=start.date(),
                    start=start,
                    entity=amount.entity,
                    account=amount.account.name,
                    charge=amount.charge,
                    amount=amount.amount_cents,
                )

    def _assessed(self, term: Term, run: Run) -> Iterator[Explanation]:
        for assessed in self._timeline.now.details(ChargeAssessed, term):
            if assessed.participant != self._participant or assessed.read_upto != run.read_upto:
                continue
            if not assessed.posted:
                assessed.working.values["reported only, not posted (€)"] = euros(assessed.amount)
                assessed.amount = 0
            yield self._stored(assessed, assessed.working, cause=run.read_upto + 1)

    def _reallocated(self, term: Term, run: Run) -> Iterator[Explanation]:
        """Postings that carry their own working. No later run recomputes them, so all count."""
        runs = same_family(self._timeline.now.state[Runs].of(term), RUN_KINDS[run.run])
        run_names = {relative.run for relative in runs}
        for _, body in self._timeline.archive.details(POSTING_TYPES, str(term), run.chain.position):
            event = decode(body)
            if not event["data"]["working"]:
                continue  # nearly all, and not worth validating
            posting = Posting.model_validate(event["data"])
            if (
                posting.working
                and posting.participant == self._participant
                and posting.run in run_names
            ):
                yield self._stored(posting, posting.working, event["cause"])

    def outside_runs(self, postings: dict[int, Posting], scope: Scope) -> Iterator[Explanation]:
        for position, posting in postings.items():
            if posting.working and posting.participant == self._participant and scope.has(posting):
                [row] = self._timeline.archive.rows_at([position])
                yield self._stored(posting, posting.working, row.event["cause"], case=posting.case)

    def _stored(
        self,
        result: Posting | ChargeAssessed,
        working: Working,
        cause: int,
        case: str | None = None,
    ) -> Explanation:
        inputs = [cause]
        if working.sources and self._trace:
            inputs += self._positions(working.sources, cause)
        fields = result.model_dump(
            include={"period", "run", "day", "entity", "account", "charge", "amount"}
        )
        return _explanation(working, inputs, **fields, case=case)

    def _positions(self, sources: Sources, cause: int) -> list[int]:
        span = Span(sources.first_day, sources.last_day)
        upto = sources.upto or cause
        query = (*sources.types, span, upto)
        if query not in self._facts:
            self._facts[query] = defaultdict(list)
            for position, body in self._timeline.archive.facts(sources.types, span, upto):
                self._facts[query][input_event(position, body).about].append(position)
        return [position for key in sources.keys for position in self._facts[query][key]]


def _explanation(working: Working, positions: list[int], **fields: object) -> Explanation:
    return Explanation.model_validate(
        {
            **fields,
            **working.model_dump(exclude={"sources"}),
            "inputs": sorted(set(positions) - {0}),
        }
    )
