"""Accounts α and β [P]: activated energy earns energy × price upward, and pays it downward."""

from collections import defaultdict

from ledger.numbers import PRODUCT_PER_CENT, divide_each, plain
from ledger.periods import Span
from ledger.rules.balancing.accounts import BALANCING_ENERGY, NON_BALANCING_ENERGY
from ledger.rules.core.accounts import Account
from ledger.rules.core.postings import Working
from ledger.rules.market.prices import Prices
from ledger.rules.market.quantities import Activation

_PRICE_PAID = {
    "mfrr_up": "the mFRR up price",
    "mfrr_down": "the mFRR down price",
    "afrr_up": "max(mFRR up price, offer)",
    "afrr_down": "min(mFRR down price, offer)",
    "non_balancing_up": "the offer",
    "non_balancing_down": "the offer",
}


def account_of(charge: str) -> Account:
    return NON_BALANCING_ENERGY if charge.startswith("non_balancing") else BALANCING_ENERGY


def amounts(activations: dict[int, Activation], prices: Prices, span: Span) -> dict[str, list[int]]:
    """By charge, an entity's cents for each period."""
    values: defaultdict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * span.length)
    for index, activation in activations.items():
        for step in activation.steps:
            value = step.energy_wh * prices.paid(step, index)
            values[step.product, step.direction][index] += (
                value if step.direction == "up" else -value
            )
    return {
        f"{product}_{direction}": divide_each(series, PRODUCT_PER_CENT)
        for (product, direction), series in values.items()
    }


def working(
    charge: str, activation: Activation, prices: Prices, index: int
) -> tuple[Working, list[int]]:
    product, direction = charge.rsplit("_", 1)
    values = {}
    positions = [activation.position]
    mfrr_price = prices.mfrr[direction][index]
    if mfrr_price and product != "non_balancing":
        price = f"{plain(mfrr_price.micros)} ({mfrr_price.origin})"
        values[f"mFRR {direction} price (€/MWh)"] = price
        positions += mfrr_price.positions
    steps = [step for step in activation.steps if f"{step.product}_{step.direction}" == charge]
    for number, step in enumerate(steps, 1):
        energy, offer = plain(step.energy_wh), plain(step.offer_micros)
        paid = plain(prices.paid(step, index))
        values[f"step {number}"] = f"{energy} MWh × {paid} €/MWh (offered at {offer})"
    sign = "+" if direction == "up" else "−"
    formula = f"{sign}Σ energy × price, the price being {_PRICE_PAID[charge]}"
    article = f"art. 75({account_of(charge).letter})"
    return Working(article=article, formula=formula, values=values), positions
