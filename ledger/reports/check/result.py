"""A check, from its inputs to all that it found."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from pydantic import BaseModel, Field

from ledger.errors import UsageError
from ledger.events.fields import Cents, Micros
from ledger.events.inputs import Event
from ledger.periods import Span, Term, start_of
from ledger.reports.check.bill import Bill, Rates
from ledger.reports.check.comparing import Comparison, Mismatch, span_of
from ledger.reports.check.months import MonthlyBill, monthly_bills
from ledger.reports.check.own_market import OwnMarket, Said
from ledger.reports.reconcile import Received
from ledger.reports.statement import Line, account_order
from ledger.wording import counted

COSTLIEST = 10
MOST_DAYS = 400
RUN = "check"  # in place of a run's name


@dataclass
class Inputs:
    own: list[Event] = field(default_factory=list)
    prices: list[Event] = field(default_factory=list)
    rates: Rates = field(default_factory=Rates)
    statements: list[Received] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on how the files were read


class ChargeTotal(BaseModel):
    account: str
    charge: str
    amount: Cents | None = Field(description="None if no period of it could be worked out.")
    periods_lacking: int = Field(description="Those that the amount leaves out.")
    statement: Cents | None = Field(description="The sum of the amounts that were compared.")


class CostlyPeriod(BaseModel):
    start: datetime
    amount: Cents
    imbalance_mwh: Micros
    imbalance_price: Micros | None


class Checked(BaseModel):
    participant: str | None
    first_day: date
    last_day: date
    verdict: str
    totals: list[ChargeTotal]
    net: Cents
    costliest: list[CostlyPeriod]
    differences: list[Mismatch]
    rounding: Cents = Field(
        description="The sum of the differences that the rates' rounding allows."
    )
    unchecked: dict[str, Cents] = Field(
        description="The statement's amounts that were not compared."
    )
    report_lacks: list[str]
    own_data_lacks: list[str]
    notes: list[str]
    lines: list[Line]

    @property
    def is_clean(self) -> bool:
        return not (self.differences or self.report_lacks or self.own_data_lacks)


def check(inputs: Inputs, said: Said, term: Term | None) -> Checked:
    """For the term, or else the statements' days, or else those of the own data."""
    said.participant = _the_participant(inputs, said)
    market = OwnMarket(inputs.own, said)
    stated = _days_of(inputs.statements)
    span = term.span if term else stated or market.span
    if (span.last_day - span.first_day).days >= MOST_DAYS:
        raise UsageError(f"a check covers {MOST_DAYS} days at most, not {span}; give --period")
    view = market.view(span, inputs.prices)
    bill = Bill(view, span, inputs.rates, _wanted(inputs.statements, span, term))
    months = monthly_bills(view, span)
    comparisons = [Comparison(received, bill, months) for received in inputs.statements]
    unchecked: Counter[str] = Counter()
    for comparison in comparisons:
        unchecked.update(comparison.unchecked)
    totals = _totals(bill, months, comparisons)
    checked = Checked(
        participant=said.participant,
        first_day=span.first_day,
        last_day=span.last_day,
        verdict="",
        totals=totals,
        net=sum(total.amount or 0 for total in totals),
        costliest=_costliest(bill),
        differences=[one for comparison in comparisons for one in comparison.mismatches],
        rounding=sum(comparison.rounding_cents for comparison in comparisons),
        unchecked=dict(unchecked),
        report_lacks=bill.report_gaps.listed(),
        own_data_lacks=bill.own_gaps.listed() + [gap for month in months for gap in month.gaps],
        notes=inputs.notes + market.notes + [note for month in months for note in month.notes],
        lines=list(_lines(bill, months)),
    )
    if comparisons and not any(comparison.compared for comparison in comparisons):
        checked.own_data_lacks.append("none of the statement's amounts could be compared")
    checked.verdict = _verdict(checked, has_statement=bool(comparisons))
    return checked


def _the_participant(inputs: Inputs, said: Said) -> str | None:
    named = {name for received in inputs.statements for name in received.about["participant"]}
    named |= {said.participant} if said.participant else set()
    if len(named) > 1:
        raise UsageError(f"a check is for one participant, not for {' and '.join(sorted(named))}")
    return min(named, default=None)


def _days_of(statements: list[Received]) -> Span | None:
    spans = list(filter(None, map(span_of, statements)))
    if not spans:
        return None
    return Span(min(span.first_day for span in spans), max(span.last_day for span in spans))


def _wanted(statements: list[Received], span: Span, term: Term | None) -> Iterable[int]:
    """The periods that the check has to cover, whether or not the own data do."""
    if term or any(received.about["period"] for received in statements):
        return range(span.start, span.start + span.length)
    return {one.period for received in statements for one in received.figures if one.period}


def _verdict(checked: Checked, *, has_statement: bool) -> str:
    sentences = []
    if checked.differences:
        sentences.append(f"The statement differs in {counted(len(checked.differences), 'figure')}.")
    elif has_statement:
        is_all = checked.is_clean and not checked.unchecked
        sentences.append("The statement agrees." if is_all else "What could be compared agrees.")
    if checked.report_lacks or checked.own_data_lacks:
        sentences.append("Some inputs are missing, so the totals are not the whole bill.")
    return " ".join(sentences) or "Every amount was worked out."


def _totals(
    bill: Bill, months: list[MonthlyBill], comparisons: list[Comparison]
) -> list[ChargeTotal]:
    amounts: Counter[str] = Counter()
    for figure, amount_cents in bill.amounts.items():
        amounts[figure.name] += amount_cents
    for month in months:
        for figure, assessed in month.assessed.items():
            amounts[figure.name] += assessed.amount_cents
    lacking = Counter(name for _, name in {(one.period, one.name) for one in bill.lacking()})
    stated: Counter[str] = Counter()
    for comparison in comparisons:
        stated.update(comparison.compared)
    names = {*amounts, *lacking, *(name for name in stated if "/" in name)}
    return [
        ChargeTotal(
            account=account,
            charge=charge,
            amount=None if name in lacking and name not in amounts else amounts[name],
            periods_lacking=lacking[name],
            statement=stated.get(name, stated.get(charge)),
        )
        for account, charge in sorted((name.split("/") for name in names), key=account_order)
        for name in [f"{account}/{charge}"]
    ]


def _costliest(bill: Bill) -> list[CostlyPeriod]:
    costs: Counter[int] = Counter()
    for figure, amount_cents in bill.amounts.items():
        costs[figure.period or 0] -= amount_cents
    periods = []
    for period, cost_cents in (+costs).most_common(COSTLIEST):
        figures = [bill.figures.get((entity, period), {}) for entity in bill.entities]
        prices = [its["imbalance_price"] for its in figures if "imbalance_price" in its]
        costly = CostlyPeriod(
            start=start_of(period),
            amount=-cost_cents,
            imbalance_mwh=sum(its.get("final_imbalance_mwh", 0) for its in figures),
            imbalance_price=min(prices, default=None),
        )
        periods.append(costly)
    return periods


def _lines(bill: Bill, months: list[MonthlyBill]) -> Iterator[Line]:
    """As a statement has them. An uplift's line also has the offtake and the rates."""
    amounts: defaultdict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for (period, entity, name), amount_cents in bill.amounts.items():
        amounts[entity, period or 0][name] = amount_cents
    figures = dict(bill.figures)
    for period, offtake_wh in bill.offtake_wh.items():
        figures["", period] = {"offtake_mwh": offtake_wh}
    for (charge, period), rate in bill.rates.micros.items():
        if period in bill.offtake_wh:
            figures["", period][f"{charge}_rate"] = rate
    for (entity, period), quantities in sorted(figures.items()):
        if amounts[entity, period] or not bill.is_beside(period):
            yield Line(
                run=RUN,
                entity=entity or None,
                start=start_of(period),
                quantities=quantities,
                amounts=amounts[entity, period],
            )
    for month in months:
        for figure, (amount_cents, working, _) in month.assessed.items():
            about = {
                "month": str(month.month),
                "article": working.article,
                "formula": working.formula,
            }
            yield Line(
                run=RUN,
                entity=figure.entity or None,
                start=None,
                amounts={figure.name: amount_cents},
                working=about | working.values,
            )
