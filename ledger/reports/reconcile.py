"""A received statement against this ledger's, figure by figure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from pydantic import BaseModel

from ledger.numbers import euros, plain
from ledger.periods import first_period, period_of, start_of
from ledger.reports.statement import FullStatement

NET = "net"
IN_FULL = "in full"
THIS_RUN = "this run"


class Figure(NamedTuple):
    period: int | None
    entity: str
    name: str  # account/charge, a charge alone, or a quantity


@dataclass
class Received:
    """`about` has the values that the file gives for participant, period and run."""

    figures: dict[Figure, Decimal]
    about: dict[str, set[str]]
    by_entity: bool = True
    by_period: bool = True
    ignored: list[str] = field(default_factory=list)
    totals: dict[str, Decimal] = field(default_factory=dict)
    by_day: bool = False  # then each day's amounts stand at its first period
    repeated: set[Figure] = field(default_factory=set)  # those that are the sum of several lines
    workings: dict[Figure, dict[str, str]] = field(default_factory=dict)

    @cached_property
    def names(self) -> set[str]:
        return {figure.name for figure in self.figures}

    def place_of(self, ours: Figure) -> Figure:
        """Where it would have that figure, at the detail that it has."""
        _, _, charge = ours.name.partition("/")
        name = charge if charge in self.names and ours.name not in self.names else ours.name
        period = ours.period if self.by_period else None
        if period and self.by_day:
            period = first_period(start_of(period).date())
        return Figure(period, ours.entity if self.by_entity else "", name)


class Difference(BaseModel):
    start: datetime | None
    entity: str | None
    figure: str
    received: Decimal
    ledger: Decimal
    difference: Decimal


def figures_of(statement: FullStatement) -> dict[Figure, Decimal]:
    figures: defaultdict[Figure, Decimal] = defaultdict(Decimal)
    for line in statement.lines:
        period = period_of(line.start) if line.start else None
        for name, quantity in line.quantities.items():
            figures[Figure(period, line.entity or "", name)] += Decimal(plain(quantity))
        for name, amount in line.amounts.items():
            figures[Figure(period, line.entity or "", name)] += Decimal(euros(amount))
    return dict(figures)


def totals_of(statement: FullStatement) -> dict[str, Decimal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for total in statement.totals:
        for name in (f"{total.account}/{total.charge}", NET):
            totals[f"{name}, {IN_FULL}"] += Decimal(euros(total.amount))
            totals[f"{name}, {THIS_RUN}"] += Decimal(euros(total.posted))
    return dict(totals)


def total_differences(
    received: Mapping[str, Decimal], statement: FullStatement
) -> list[Difference]:
    """Stated totals are checked apart from the lines: the net is what gets paid."""
    ours = {Figure(None, "", name): total for name, total in totals_of(statement).items()}
    theirs = {Figure(None, "", name): total for name, total in received.items()}
    return _compared(theirs.keys(), theirs, ours)


def differences(received: Received, statement: FullStatement) -> list[Difference]:
    """At the detail that the received statement has. An amount that it lacks counts as zero."""
    ours: defaultdict[Figure, Decimal] = defaultdict(Decimal)
    for figure, value in figures_of(statement).items():
        # Quantities are compared only where the file has them.
        if "/" in figure.name or figure.name in received.names:
            ours[received.place_of(figure)] += value
    in_order = sorted(
        ours.keys() | received.figures.keys(),
        key=lambda figure: (figure.period or 0, figure.entity, figure.name),
    )
    return _compared(in_order, received.figures, ours)


def _compared(
    figures: Iterable[Figure], received: Mapping[Figure, Decimal], ledger: Mapping[Figure, Decimal]
) -> list[Difference]:
    differing = []
    for figure in figures:
        theirs = received.get(figure, Decimal(0))
        ours = ledger.get(figure, Decimal(0))
        if theirs != ours:
            difference = Difference(
                start=start_of(figure.period) if figure.period else None,
                entity=figure.entity or None,
                figure=figure.name,
                received=theirs,
                ledger=ours,
                difference=theirs - ours,
            )
            differing.append(difference)
    return differing
