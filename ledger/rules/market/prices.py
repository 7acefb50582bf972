"""The prices of each period: published, or else derived from the activations."""

from collections import defaultdict
from typing import NamedTuple

from ledger.numbers import divide
from ledger.rules.core.context import View
from ledger.rules.core.series import read_series
from ledger.rules.market.events import PriceRecorded
from ledger.rules.market.quantities import Quantities, Step


class Price(NamedTuple):
    micros: int
    origin: str
    positions: list[int]  # of the events that it follows from


class Prices:
    def __init__(self, view: View, quantities: Quantities) -> None:
        self._published = read_series(view, PriceRecorded, quantities.span)
        # For each period, the steps of mFRR and aFRR, each with the position of its event.
        self._balancing_steps: defaultdict[int, list[tuple[Step, int]]] = defaultdict(list)
        for activations in quantities.activations.values():
            for index, activation in activations.items():
                for step in activation.steps:
                    if step.is_balancing:
                        self._balancing_steps[index].append((step, activation.position))
        indexes = range(quantities.span.length)
        self.mfrr = {
            "up": [self._mfrr_price("up", index) for index in indexes],
            "down": [self._mfrr_price("down", index) for index in indexes],
        }
        self.imbalance = [self._imbalance_price(index) for index in indexes]
        self.imbalance_micros = [price.micros if price else 0 for price in self.imbalance]
        self.without_imbalance_price = [index for index in indexes if not self.imbalance[index]]

    def published(self, name: str, index: int) -> Price | None:
        series = self._published[name]
        if not series.known[index]:
            return None
        return Price(series.values[index], f"published {name}", [series.positions[index]])

    def paid(self, step: Step, index: int) -> int:
        """[P] mFRR at the mFRR price, and other purposes as bid.

        aFRR gets whichever of the two is better for its provider (RC annex I, 7.5).
        """
        mfrr_price = self.mfrr[step.direction][index]
        if mfrr_price is None or step.product == "non_balancing":
            return step.offer_micros
        if step.product == "mfrr":
            return mfrr_price.micros
        better = max if step.direction == "up" else min
        return better(mfrr_price.micros, step.offer_micros)

    def any_balancing(self, index: int) -> bool:
        return bool(self._balancing_steps[index])

    def _mfrr_price(self, direction: str, index: int) -> Price | None:
        """[A] Unless published: the highest activated upward offer, or the lowest downward one."""
        if published := self.published(f"mfrr_{direction}", index):
            return published
        offers = [
            (step.offer_micros, position)
            for step, position in self._balancing_steps[index]
            if step.product == "mfrr" and step.direction == direction
        ]
        if not offers:
            return None
        offer, position = max(offers) if direction == "up" else min(offers)
        return Price(offer, f"marginal activated {direction}ward mFRR offer", [position])

    def _imbalance_price(self, index: int) -> Price | None:
        """Unless published: the mean [A] price paid in the direction with more energy [T]."""
        if published := self.published("imbalance", index):
            return published
        energy_wh = {"up": 0, "down": 0}
        steps = self._balancing_steps[index]
        for step, _ in steps:
            energy_wh[step.direction] += step.energy_wh
        if energy_wh["up"] == energy_wh["down"]:
            return self.published("avoided_activation", index)
        direction = "up" if energy_wh["up"] > energy_wh["down"] else "down"
        value = sum(
            step.energy_wh * self.paid(step, index)
            for step, _ in steps
            if step.direction == direction
        )
        positions = {position for _, position in steps}
        if mfrr_price := self.mfrr[direction][index]:
            positions.update(mfrr_price.positions)
        origin = f"energy-weighted mean of the prices paid for {direction}ward balancing energy"
        return Price(divide(value, energy_wh[direction]), origin, sorted(positions))
