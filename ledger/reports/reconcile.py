"""A received statement against this ledger's, figure by figure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel

from ledger.numbers import euros, plain
from ledger.periods import period_of, start_of
from ledger.reports.statement import FullStatement

NET = "net"
IN_FULL = "in full"
THIS_RUN = "this run"


class Figure(NamedTuple):
    period: int | None
    entity: str
    name: str  # account/charge, a charge alone, or a quantity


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


def differences(
    received: Mapping[Figure, Decimal],
    statement: FullStatement,
    *,
    by_entity: bool,
    by_period: bool,
) -> list[Difference]:
    """At the detail that the received statement has. An amount that it lacks counts as zero."""
    names = {figure.name for figure in received}
    ours: defaultdict[Figure, Decimal] = defaultdict(Decimal)
    for (period, entity, name), value in figures_of(statement).items():
        _, _, charge = name.partition("/")
        # Quantities are compared only where the file has them.
        if charge or name in names:
            known_as = charge if charge in names and name not in names else name
            ours[Figure(period if by_period else None, entity if by_entity else "", known_as)] += (
                value
            )
    in_order = sorted(
        ours.keys() | received.keys(),
        key=lambda figure: (figure.period or 0, figure.entity, figure.name),
    )
    return _compared(in_order, received, ours)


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
