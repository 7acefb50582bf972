"""The prices of each period: published, or else derived from the activations."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ledger.numbers import divide
from ledger.rules.core.context import View
from ledger.rules.core.facts import read_series
from ledger.rules.market.events import PriceRecorded
from ledger.rules.market.quantities import Activation, Quantities, Step


class Price(NamedTuple):
    micros: int
    origin: str
    positions: list[int]


class Prices:
    def __init__(self, view: View, quantities: Quantities) -> None:
        self._published = read_series(view, PriceRecorded, quantities.span)
        self._activations: defaultdict[int, list[Activation]] = defaultdict(list)
        for own in quantities.activations.values():
            for index, activation in own.items():
                self._activations[index].append(activation)
        periods = range(quantities.span.length)
        self.mfrr = {way: [self._mfrr(way, index) for index in periods] for way in ("up", "down")}
        self.imbalance = [self._imbalance(index) for index in periods]

    def published(self, series: str, index: int) -> Price | None:
        own = self._published[series]
        return Price(own.values[index], f"published {series}", [own.positions[index]]) if own.known[index] else None

    def paid(self, step: Step, index: int) -> int:
        """[P] mFRR at the mFRR price, other purposes as bid; aFRR at the better of the two (RC annex I, 7.5)."""
        product, direction, _, offer = step
        marginal = self.mfrr[direction][index]
        if marginal is None or product == "non_balancing":
            return offer
        if product == "mfrr":
            return marginal.micros
        return max(marginal.micros, offer) if direction == "up" else min(marginal.micros, offer)

    def any_balancing(self, index: int) -> bool:
        return any(step[0] != "non_balancing" for _, step in self._steps(index))

    def _steps(self, index: int) -> Iterator[tuple[int, Step]]:
        return ((position, step) for position, steps in self._activations[index] for step in steps)

    def _mfrr(self, direction: str, index: int) -> Price | None:
        """[A] Unless published: the highest activated upward offer, or the lowest downward one."""
        if published := self.published(f"mfrr_{direction}", index):
            return published
        offers = [(s[3], position) for position, s in self._steps(index) if s[1] == direction and s[0] == "mfrr"]
        if not offers:
            return None
        offer, position = max(offers) if direction == "up" else min(offers)
        return Price(offer, f"marginal activated {direction}ward mFRR offer", [position])

    def _imbalance(self, index: int) -> Price | None:
        """Unless published: the mean [A] price paid in the direction with more balancing energy [T]."""
        if published := self.published("imbalance", index):
            return published
        energy_wh, value, positions = {"up": 0, "down": 0}, {"up": 0, "down": 0}, set()
        for position, step in self._steps(index):
            if step[0] != "non_balancing":
                energy_wh[step[1]] += step[2]
                value[step[1]] += step[2] * self.paid(step, index)
                positions.add(position)
        if energy_wh["up"] == energy_wh["down"]:
            return self.published("avoided_activation", index)
        way = "up" if energy_wh["up"] > energy_wh["down"] else "down"
        if marginal := self.mfrr[way][index]:
            positions.update(marginal.positions)
        origin = f"energy-weighted mean of the prices paid for {way}ward balancing energy"
        return Price(divide(value[way], energy_wh[way]), origin, sorted(positions))
