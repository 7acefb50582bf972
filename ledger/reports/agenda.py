"""What is due or overdue on a day: runs, objections to decide, invoices and guarantees."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel

from ledger.events.fields import Cents
from ledger.periods import WEEK, Month, Span, Term, Week, Year, parse_term
from ledger.rules.calendar.timetable import OBJECTIONS, PAYMENT_DUE, PROVISIONAL, RESULTS, RUN_STEPS
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.clearing.guarantees.required import Requirements
from ledger.rules.clearing.invoicing.interest import ReportedPaid
from ledger.rules.clearing.invoicing.invoices import Invoices
from ledger.rules.core.context import View
from ledger.rules.items.records import Item, Subledgers, due_day
from ledger.rules.register.entities import Entities
from ledger.rules.runs.kinds import RUN_KINDS, RunKind, same_family
from ledger.rules.runs.objections import Objections
from ledger.rules.runs.results import Previews, Runs


class Due(BaseModel):
    day: date
    period: str
    run: str
    step: str
    status: Literal["overdue", "today", "upcoming"] = "upcoming"
    participant: str | None = None
    reference: str | None = None
    amount: Cents | None = None


def agenda(view: View, today: date, days_ahead: int, participant: str | None = None) -> list[Due]:
    """For one participant, the market's own dates and that participant's."""
    everything = [
        *_run_steps(view, today),
        *_open_objections(view, today),
        *_unpaid_invoices(view, today),
        *_missing_guarantees(view, today),
    ]
    chosen = []
    for due in everything:
        is_visible = not participant or due.participant in (None, participant)
        if is_visible and (due.day - today).days <= days_ahead:
            due.status = _status(due.day, today)
            chosen.append(due)
    return sorted(chosen, key=lambda due: (due.day, due.period, due.run, due.step))


def _status(day: date, today: date) -> Literal["overdue", "today", "upcoming"]:
    if day == today:
        return "today"
    return "overdue" if day < today else "upcoming"


def _terms(kind: RunKind[Any], view: View, fact_days: Span) -> set[Term]:
    """Those that have had a run of this family, and those that began while facts were coming."""
    started = {parse_term(run.period) for run in same_family(view.state[Runs].all(), kind)}
    if not kind.routine and not started:
        return set()
    first_day = (
        fact_days.first_day if kind.routine else min(term.span.first_day for term in started)
    )
    # A week past the last fact, so that silence upstream shows as a run that is due.
    last_day = fact_days.last_day + WEEK if kind.term is Week else fact_days.last_day
    terms: set[Term] = set()
    for day in Span(first_day, last_day).dates():
        terms.update((Week.of(day), Month.of(day), Year(day.year)))
    return started | {
        term for term in terms if isinstance(term, kind.term) and term.span.first_day >= first_day
    }


def _run_steps(view: View, today: date) -> Iterator[Due]:
    fact_days = view.archive.fact_days(view.upto)
    if not fact_days:
        return
    for kind in RUN_KINDS.values():
        if not kind.deadlines:
            continue
        for term in _terms(kind, view, fact_days):
            if view.state[Runs].of(term, kind.name):
                continue
            if kind.routine and not _has_entities(view, term):
                continue
            previewed = (str(term), kind.name) in view.state[Previews]
            for step, day in kind.deadlines(view.state[Calendar], term).items():
                done = (step == PROVISIONAL and previewed) or (step == OBJECTIONS and day < today)
                if step in RUN_STEPS and not done:
                    yield Due(day=day, period=str(term), run=kind.name, step=step)


def _has_entities(view: View, term: Term) -> bool:
    """Without entities there is no balancing market to settle."""
    histories = view.state[Entities].values()
    return any(history.on(day) for day in term.span.dates() for history in histories)


def _open_objections(view: View, today: date) -> Iterator[Due]:
    for objection in view.state[Objections].values():
        if objection.status != "open":
            continue
        day = today
        if deadlines := RUN_KINDS[objection.run].deadlines:
            day = deadlines(view.state[Calendar], parse_term(objection.period)).get(RESULTS, today)
        yield Due(
            day=day,
            period=objection.period,
            run=objection.run,
            step="decision",
            participant=objection.participant,
            reference=objection.objection,
        )


def _unpaid_invoices(view: View, today: date) -> Iterator[Due]:
    for invoice in view.state[Invoices].values():
        subledger = view.state[Subledgers][invoice.participant]
        item = subledger.items[invoice.invoice]
        # What a default has taken over is collected in its case.
        unpaid = -subledger.open_cents(item, today)
        if item.amount < 0 and unpaid > 0 and not _is_reported_paid(view, item, today):
            yield Due(
                day=due_day(view.state, item),
                period=invoice.period,
                run=invoice.run,
                step=PAYMENT_DUE,
                participant=invoice.participant,
                reference=invoice.invoice,
                amount=unpaid,
            )


def _is_reported_paid(view: View, share: Item, today: date) -> bool:
    return view.state[ReportedPaid].get((share.case, share.cycle), date.max) <= today


def _missing_guarantees(view: View, today: date) -> Iterator[Due]:
    for requirement in view.state[Requirements].values():
        if missing := requirement.missing_cents(view.state, today):
            is_too_late = requirement.status_on(view.state, today) == "termination due"
            short_since = requirement.short_since(view.state, today)
            yield Due(
                day=short_since,
                period=str(Month.of(short_since)),
                run="guarantee",
                step="termination" if is_too_late else "lodging",
                participant=requirement.participant,
                reference=requirement.requirement,
                amount=missing,
            )


def nearest(deadlines: list[Due], count: int) -> list[Due]:
    """Those ahead; and where too few are ahead, the latest overdue."""
    ahead = [due for due in deadlines if due.status != "overdue"]
    return ahead[:count] if len(ahead) >= count else deadlines[-count:]


def weeks_to_settle(deadlines: list[Due]) -> list[str]:
    """Those that still lack their initial run, the earliest first."""
    return sorted({due.period for due in deadlines if due.run == "initial" and not due.participant})
