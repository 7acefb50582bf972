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
from ledger.rules.clearing.payments.debts import debts
from ledger.rules.core.context import View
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
    items = [
        *_run_steps(view, today),
        *_open_objections(view, today),
        *_unpaid_invoices(view, today),
        *_missing_guarantees(view, today),
    ]
    for item in items:
        item.status = (
            "overdue" if item.day < today else "today" if item.day == today else "upcoming"
        )
    own = (item for item in items if not participant or item.participant in (None, participant))
    due = (item for item in own if (item.day - today).days <= days_ahead)
    return sorted(due, key=lambda item: (item.day, item.period, item.run, item.step))


def _terms(kind: RunKind[Any], view: View, known: Span) -> set[Term]:
    """Those that began while facts were coming."""
    started = [
        parse_term(period) for period, runs in view.state[Runs].items() if same_family(runs, kind)
    ]
    if not kind.routine and not started:
        return set()
    first_day = known.first_day if kind.routine else min(term.span.first_day for term in started)
    # A week past the last fact, so that silence upstream shows as a run that is due.
    days = Span(first_day, known.last_day + WEEK * (kind.term is Week)).days
    every = {
        own
        for day in days
        for own in (Week.of(day), Month.of(day), Year(day.year))
        if isinstance(own, kind.term)
    }
    return {*started, *(term for term in every if term.span.first_day >= first_day)}


def _run_steps(view: View, today: date) -> Iterator[Due]:
    if not (known := view.archive.fact_days(view.upto)):
        return
    for kind in RUN_KINDS.values():
        # Without entities there is no balancing market to settle.
        for term in _terms(kind, view, known) if view.state[Entities] or not kind.routine else ():
            if not kind.deadlines or view.state[Runs].of(term, kind.name):
                continue
            previewed = (str(term), kind.name) in view.state[Previews]
            for step, day in kind.deadlines(view.state[Calendar], term).items():
                done = (step == PROVISIONAL and previewed) or (step == OBJECTIONS and day < today)
                if step in RUN_STEPS and not done:
                    yield Due(day=day, period=str(term), run=kind.name, step=step)


def _open_objections(view: View, today: date) -> Iterator[Due]:
    for own in view.state[Objections].values():
        if own.status == "open":
            deadlines = RUN_KINDS[own.run].deadlines
            day = (
                deadlines(view.state[Calendar], parse_term(own.period)).get(RESULTS, today)
                if deadlines
                else today
            )
            about = {"participant": own.participant, "reference": own.objection}
            yield Due.model_validate(
                {"day": day, "period": own.period, "run": own.run, "step": "decision", **about}
            )


def _unpaid_invoices(view: View, today: date) -> Iterator[Due]:
    for debt in debts(view.state):
        invoice = debt.invoice
        if invoice.issued_on <= today and (unpaid := debt.unpaid_cents(today)) > 0:
            about = invoice.model_dump(include={"period", "run", "participant"})
            yield Due(
                day=invoice.due, step=PAYMENT_DUE, reference=invoice.invoice, amount=unpaid, **about
            )


def _missing_guarantees(view: View, today: date) -> Iterator[Due]:
    for own in view.state[Requirements].values():
        if missing := own.missing_cents(view.state, today):
            step = (
                "termination" if own.status(view.state, today) == "termination due" else "lodging"
            )
            about = {
                "participant": own.participant,
                "reference": own.requirement,
                "amount": missing,
            }
            yield Due.model_validate(
                {
                    "day": own.due,
                    "period": str(Month.of(own.due)),
                    "run": "guarantee",
                    "step": step,
                    **about,
                }
            )


def next_deadlines(
    view: View, today: date, count: int, participant: str | None = None
) -> list[Due]:
    """The nearest ones ahead; and where too few are ahead, the latest overdue."""
    items = agenda(view, today, (date.max - today).days, participant)
    overdue = sum(item.status == "overdue" for item in items)
    return items[max(0, min(overdue, len(items) - count)) :][:count]
