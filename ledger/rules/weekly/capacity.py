"""Account δ: reserve capacity, by its available quantity [P], paid as bid [A]."""

from ledger.numbers import MICRO, PRODUCT_PER_CENT, divide, micros, plain
from ledger.periods import PERIODS_PER_HOUR, Span
from ledger.rules.core.context import View
from ledger.rules.core.facts import latest_by_period
from ledger.rules.core.postings import Working
from ledger.rules.market.events import CapacityRecorded

# Charge, then MW, availability and €/MW/h, each in millionths.
Award = tuple[str, int, int, int]
# The position of the event, and its steps.
Awards = tuple[int, list[Award]]


def read_awards(view: View, span: Span) -> dict[str, dict[int, Awards]]:
    found: dict[str, dict[int, Awards]] = {}
    for (entity, index), (position, event) in latest_by_period(view, CapacityRecorded, span).items():
        steps = [
            (
                f"{step['product']}_{step['direction']}",
                power,
                micros(step["availability"]) if "availability" in step else MICRO,
                micros(step["price"]),
            )
            for step in event["data"]["steps"]
            if (power := micros(step["mw"]))
        ]
        if steps:
            found.setdefault(entity, {})[index] = position, steps
    return found


def amounts(awards: list[Award]) -> dict[str, int]:
    """Cents by charge."""
    values: dict[str, int] = {}
    for charge, power, availability, price in awards:
        values[charge] = values.get(charge, 0) + power * availability * price
    return {charge: divide(value, PRODUCT_PER_CENT * MICRO * PERIODS_PER_HOUR) for charge, value in values.items()}


def working(charge: str, awards: list[Award]) -> Working:
    own = (award for award in awards if award[0] == charge)
    values = {
        f"step {number}": f"{plain(power)} MW × {plain(availability)} × {plain(price)} €/MW/h"
        for number, (_, power, availability, price) in enumerate(own, 1)
    }
    return Working(article="art. 75(δ)", formula="Σ MW × availability × price × ¼ h", values=values)
