"""A received statement against the bill that was worked out, at the detail that it has."""

from collections import Counter, defaultdict
from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from ledger.numbers import cents, euros, plain
from ledger.periods import Month, Span, Week, parse_term, start_of
from ledger.reports.check.bill import Bill
from ledger.reports.check.causes import Cause, Causes, Kind, is_quantity, of_working
from ledger.reports.check.charges import MONTHLY, WEEKLY, called, is_known, is_monthly
from ledger.reports.check.months import MonthlyBill
from ledger.reports.reconcile import IN_FULL, NET, Figure, Received
from ledger.rules.balancing.accounts import UPLIFT


class Mismatch(BaseModel):
    start: datetime | None
    entity: str | None
    figure: str = Field(description="An account/charge in euros, or else a quantity.")
    statement: Decimal
    worked_out: Decimal
    difference: Decimal
    causes: list[Kind]
    why: str


def span_of(received: Received) -> Span | None:
    """The days that it names, or else those that it has figures for."""
    spans = [parse_term(name.upper()).span for name in received.about["period"]]
    days = [day for span in spans for day in (span.first_day, span.last_day)]
    days = days or [start_of(one.period).date() for one in received.figures if one.period]
    return Span(min(days), max(days)) if days else None


class Comparison:
    def __init__(self, received: Received, bill: Bill, months: list[MonthlyBill]) -> None:
        self._received, self._bill = received, bill
        self._span = span_of(received) or bill.span
        self._causes = Causes(bill, received)
        self.mismatches: list[Mismatch] = []
        self.rounding_cents = 0
        # The statement's amounts by charge: those that were compared, and those that were not.
        self.compared: Counter[str] = Counter()
        self.unchecked: Counter[str] = Counter()
        # What it stands for: days of α–ε, and months of the other charges.
        self.covers: set[date | tuple[Month, str]] = set()
        self._stated = {
            figure: cents(amount)
            for figure, amount in received.figures.items()
            if not is_quantity(figure.name)
        }
        self._check_totals()
        for month in months:
            if month.month.span == self._span:
                self._compare_month(month)
        if self._is_weekly():
            self._compare_periods()
        for figure, amount_cents in self._stated.items():
            if not (why := self._why_it_cannot_be(figure)):
                self.unchecked[figure.name] += amount_cents
            elif amount_cents:
                self.compared[figure.name] += amount_cents
                self._add(figure, euros(amount_cents), euros(0), [Cause("unknown", why)])

    def _why_it_cannot_be(self, figure: Figure) -> str | None:
        if not is_known(figure.name):
            return "the rules have no such charge"
        if figure.period and start_of(figure.period).date() not in self._span.days:
            return "it lies outside the week or month that the statement is for"
        return None

    @property
    def lacks_a_month(self) -> bool:
        return any(map(is_monthly, self.unchecked))

    def _add(self, figure: Figure, stated: str, own: str, causes: list[Cause]) -> None:
        mismatch = Mismatch(
            start=start_of(figure.period) if figure.period else None,
            entity=figure.entity or None,
            figure=figure.name,
            statement=Decimal(stated),
            worked_out=Decimal(own),
            difference=Decimal(stated) - Decimal(own),
            causes=list(dict.fromkeys(cause.kind for cause in causes)),
            why="; ".join(cause.why for cause in causes),
        )
        self.mismatches.append(mismatch)

    def _check_totals(self) -> None:
        sums: Counter[str] = Counter()
        for figure, amount_cents in self._stated.items():
            sums[f"{figure.name}, {IN_FULL}"] += amount_cents
            sums[f"{NET}, {IN_FULL}"] += amount_cents
        for name, total in self._received.totals.items():
            if name.endswith(IN_FULL) and cents(total) != sums[name]:
                cause = Cause("arithmetic", "the statement's lines do not add up to its total")
                self._add(Figure(None, "", name), euros(cents(total)), euros(sums[name]), [cause])

    def _compare_month(self, month: MonthlyBill) -> None:
        received = self._received
        for run in month.runs:
            names = {received.place_of(Figure(None, "", name)).name for name in MONTHLY[run]}
            if names.isdisjoint(received.names) and run not in received.about["run"]:
                continue
            self.covers.add((month.month, run))
            own = {figure: 0 for figure in self._stated if figure.name in names}
            workings = {}
            for figure, assessed in month.assessed.items():
                if (place := received.place_of(figure)).name in names:
                    own[place] = own.get(place, 0) + assessed.amount_cents
                    workings[place] = assessed.working.values
            for place, own_cents in own.items():
                stated_cents = self._stated.pop(place, 0)
                self.compared[place.name] += stated_cents
                if stated_cents != own_cents:
                    causes = of_working(received.workings.get(place, {}), workings.get(place, {}))
                    self._add(place, euros(stated_cents), euros(own_cents), causes)

    def _is_weekly(self) -> bool:
        is_a_week = self._span == Week.of(self._span.first_day).span
        return is_a_week or any(called(figure.name, WEEKLY) for figure in self._stated)

    def _compare_periods(self) -> None:
        bill, place_of = self._bill, self._received.place_of
        periods = range(self._span.start, self._span.start + self._span.length)
        billed = range(bill.span.start, bill.span.start + bill.span.length)
        if not self._received.by_period and not (periods[0] in billed and periods[-1] in billed):
            return
        self.covers.update(self._span.days)
        unknown = {place_of(figure) for figure in bill.unknown if figure.period in periods}
        parts: defaultdict[Figure, list[Figure]] = defaultdict(list)
        for figure in bill.amounts:
            if figure.period in periods:
                parts[place_of(figure)].append(figure)
        stated = {
            figure
            for figure in self._stated
            if called(figure.name, WEEKLY) and (figure.period is None or figure.period in billed)
        }
        for place in sorted({*parts, *stated} - unknown, key=_in_order):
            self._compare(place, parts[place])
        if self._received.by_entity and self._received.by_period and not self._received.by_day:
            self._compare_quantities(periods)

    def _compare(self, place: Figure, parts: list[Figure]) -> None:
        stated_cents = self._stated.pop(place, 0)
        self.compared[place.name] += stated_cents
        own_cents = sum(self._bill.amounts[part] for part in parts)
        if abs(stated_cents - own_cents) <= sum(map(self._bill.allowance, parts)):
            self.rounding_cents += stated_cents - own_cents
            return
        figure = parts[0] if parts else place._replace(name=called(place.name, WEEKLY)[0])
        is_of_one = place.period and not self._received.by_day and len(parts) <= 1
        if stated_cents == -own_cents:
            causes = [Cause("arithmetic", "it has the opposite sign, and a charge is negative")]
        elif place in self._received.repeated and self._received.by_entity:
            causes = [Cause("arithmetic", "the statement has more than one line for it")]
        elif is_of_one and (figure.entity or UPLIFT.name in figure.name):
            causes = self._causes.of(figure, stated_cents)
        else:
            causes = [Cause("unknown", "the statement is not detailed enough to tell")]
        self._add(place, euros(stated_cents), euros(own_cents), causes)

    def _compare_quantities(self, periods: range) -> None:
        """Those that no amount has given away, such as a reading in a period with no price."""
        told = {
            (mismatch.entity, mismatch.start and mismatch.start.timestamp())
            for mismatch in self.mismatches
        }
        for entity, period in self._bill.figures:
            if period not in periods or (entity, start_of(period).timestamp()) in told:
                continue
            for name, (stated, own) in self._causes.changed_quantities(entity, period).items():
                if Figure(period, entity, name) in self._received.repeated:
                    continue
                cause = Cause("quantity", "no amount that could be compared differs for it")
                self._add(Figure(period, entity, name), plain(stated), plain(own), [cause])


def _in_order(figure: Figure) -> tuple[int, str, str]:
    return figure.period or 0, figure.entity, figure.name
