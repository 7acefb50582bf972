"""Accounts α and β [P]: activated energy earns energy × price upward, and pays it downward."""

from ledger.numbers import PRODUCT_PER_CENT, divide, plain
from ledger.rules.core.accounts import BALANCING_ENERGY, NON_BALANCING_ENERGY, Account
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


def amounts(activation: Activation, prices: Prices, index: int) -> dict[str, int]:
    """Cents by charge."""
    values: dict[str, int] = {}
    for step in activation.steps:
        product, direction, energy_wh, _ = step
        charge, value = f"{product}_{direction}", energy_wh * prices.paid(step, index)
        values[charge] = values.get(charge, 0) + (value if direction == "up" else -value)
    return {charge: divide(value, PRODUCT_PER_CENT) for charge, value in values.items()}


def working(charge: str, activation: Activation, prices: Prices, index: int) -> tuple[Working, list[int]]:
    product, direction = charge.rsplit("_", 1)
    values, positions = {}, [activation.position]
    if product != "non_balancing" and (marginal := prices.mfrr[direction][index]):
        values[f"mFRR {direction} price (€/MWh)"] = f"{plain(marginal.micros)} ({marginal.origin})"
        positions += marginal.positions
    steps = (step for step in activation.steps if step[:2] == (product, direction))
    for number, step in enumerate(steps, 1):
        paid = plain(prices.paid(step, index))
        values[f"step {number}"] = f"{plain(step[2])} MWh × {paid} €/MWh (offered at {plain(step[3])})"
    formula = f"{'+' if direction == 'up' else '−'}Σ energy × price, the price being {_PRICE_PAID[charge]}"
    return Working(article=f"art. 75({account_of(charge).letter})", formula=formula, values=values), positions
