"""A received statement against this ledger's, figure by figure."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel

from ledger.numbers import euros, plain
from ledger.periods import period_of, start_of
from ledger.reports.statement import FullStatement

NET, IN_FULL, THIS_RUN = "net", "in full", "this run"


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
        texts = {name: plain(own) for name, own in line.quantities.items()}
        for name, text in (
            texts | {name: euros(own) for name, own in line.amounts.items()}
        ).items():
            figures[
                Figure(period_of(line.start) if line.start else None, line.entity or "", name)
            ] += Decimal(text)
    return dict(figures)


def totals_of(statement: FullStatement) -> dict[str, Decimal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for own in statement.totals:
        for name in (f"{own.account}/{own.charge}", NET):
            totals[f"{name}, {IN_FULL}"] += Decimal(euros(own.amount))
            totals[f"{name}, {THIS_RUN}"] += Decimal(euros(own.posted))
    return dict(totals)


def total_differences(
    received: Mapping[str, Decimal], statement: FullStatement
) -> list[Difference]:
    """Stated totals are checked apart from the lines: the net is what gets paid."""
    ours = totals_of(statement)
    pairs = ((name, theirs, ours.get(name, Decimal(0))) for name, theirs in received.items())
    return [
        Difference(
            start=None,
            entity=None,
            figure=name,
            received=theirs,
            ledger=own,
            difference=theirs - own,
        )
        for name, theirs, own in pairs
        if theirs != own
    ]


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
        charge = name.partition("/")[2]
        # Quantities are compared only where the file has them.
        if charge or name in names:
            known_as = charge if charge in names and name not in names else name
            ours[Figure(period if by_period else None, entity if by_entity else "", known_as)] += (
                value
            )
    found = []
    for figure in sorted(ours.keys() | received.keys(), key=lambda own: (own.period or 0, own[1:])):
        if (theirs := received.get(figure, Decimal(0))) != ours[figure]:
            found.append(
                Difference(
                    start=start_of(figure.period) if figure.period else None,
                    entity=figure.entity or None,
                    figure=figure.name,
                    received=theirs,
                    ledger=ours[figure],
                    difference=theirs - ours[figure],
                )
            )
    return found
