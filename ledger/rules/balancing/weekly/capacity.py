"""Account δ: reserve capacity, by its available quantity [P], paid as bid [A]."""

from typing import NamedTuple

import msgspec

from ledger.numbers import MICRO, PRODUCT_PER_CENT, divide, micros, plain
from ledger.periods import PERIODS_PER_HOUR, Span
from ledger.rules.core.context import View
from ledger.rules.core.postings import Working
from ledger.rules.core.stored import latest_by_period
from ledger.rules.market.events import CapacityRecorded, StoredCapacity


class Award(msgspec.Struct, gc=False):
    """An awarded step of an offer. The figures are in millionths."""

    charge: str
    power: int  # MW
    availability: int
    price: int  # €/MW/h


class Awards(NamedTuple):
    """An entity's awards in one period."""

    position: int
    steps: list[Award]


def read_awards(view: View, span: Span) -> dict[str, dict[int, Awards]]:
    """By entity and index into the span."""
    awards: dict[str, dict[int, Awards]] = {}
    facts = latest_by_period(view, CapacityRecorded, StoredCapacity, span)
    for (entity, index), fact in facts.items():
        steps = []
        for step in fact.data.steps:
            if power := micros(step.mw):
                charge = f"{step.product}_{step.direction}"
                steps.append(Award(charge, power, micros(step.availability), micros(step.price)))
        if steps:
            awards.setdefault(entity, {})[index] = Awards(fact.position, steps)
    return awards


def amounts(awards: Awards) -> dict[str, int]:
    """Cents by charge."""
    hourly: dict[str, int] = {}
    for award in awards.steps:
        value = award.power * award.availability * award.price
        hourly[award.charge] = hourly.get(award.charge, 0) + value
    per_cent = PRODUCT_PER_CENT * MICRO * PERIODS_PER_HOUR
    return {charge: divide(value, per_cent) for charge, value in hourly.items()}


def working(charge: str, awards: Awards) -> Working:
    steps = [award for award in awards.steps if award.charge == charge]
    values = {}
    for number, award in enumerate(steps, 1):
        power, availability, price = map(plain, (award.power, award.availability, award.price))
        values[f"step {number}"] = f"{power} MW × {availability} × {price} €/MW/h"
    return Working(article="art. 75(δ)", formula="Σ MW × availability × price × ¼ h", values=values)
