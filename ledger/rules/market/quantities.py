"""Every entity's metered, scheduled and activated energy over a span."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ledger.numbers import micros
from ledger.periods import Span
from ledger.rules.core.context import View
from ledger.rules.core.facts import latest_by_period, read_series
from ledger.rules.core.gaps import Gaps
from ledger.rules.market.events import ActivationRecorded, MeteringRecorded, ScheduleRecorded
from ledger.rules.register.entities import Holding, holdings

QUANTITY_TYPES = [MeteringRecorded.TYPE, ScheduleRecorded.TYPE, ActivationRecorded.TYPE]

# Product, direction, energy in Wh, offer in millionths of a euro per MWh. Plain tuples, for speed.
Step = tuple[str, str, int, int]


class Activation(NamedTuple):
    position: int
    steps: list[Step]


def net_activated_wh(steps: Iterable[Step]) -> int:
    """Upward less downward energy, all three products."""
    net = 0
    for _, direction, energy_wh, _ in steps:
        net += energy_wh if direction == "up" else -energy_wh
    return net


class Quantities:
    def __init__(self, view: View, span: Span) -> None:
        self.span = span
        self.holdings = holdings(view.state, span)
        self.metered = read_series(view, MeteringRecorded, span)
        self.scheduled = read_series(view, ScheduleRecorded, span)
        self.activations: dict[str, dict[int, Activation]] = {}
        for (entity, index), (position, event) in latest_by_period(view, ActivationRecorded, span).items():
            # A step of zero energy counts nowhere, not even towards a marginal price.
            steps = [
                (step["product"], step["direction"], energy_wh, micros(step["price"]))
                for step in event["data"]["steps"]
                if (energy_wh := micros(step["mwh"]))
            ]
            if steps:
                self.activations.setdefault(entity, {})[index] = Activation(position, steps)
        self._active: defaultdict[str, list[slice]] = defaultdict(list)
        for holding in self.holdings:
            self._active[holding.entity].append(holding.part)

    def activated(self, holding: Holding) -> dict[int, Activation]:
        own, part = self.activations.get(holding.entity, {}), holding.part
        return {index: activation for index, activation in own.items() if part.start <= index < part.stop}

    def imbalances_wh(self, holding: Holding) -> list[int]:
        """[A] FIMB = s·(metered − scheduled) − (upward − downward energy), for the holding's periods."""
        part, sign = holding.part, holding.kind.sign
        metered, scheduled = self.metered[holding.entity].values, self.scheduled[holding.entity].values
        fimb = [sign * (m - s) for m, s in zip(metered[part], scheduled[part], strict=True)]
        for index, activation in self.activated(holding).items():
            fimb[index - part.start] -= net_activated_wh(activation.steps)
        return fimb

    def note_missing(self, gaps: Gaps, needed: Iterable[Holding]) -> None:
        for holding in needed:
            gaps.require(f"{holding.entity} has no metering", self.metered[holding.entity], holding.part)
            gaps.require(f"{holding.entity} has no schedule", self.scheduled[holding.entity], holding.part)

    def note_unowned(self, gaps: Gaps) -> None:
        for what, found in (("metered energy", self.metered), ("scheduled energy", self.scheduled)):
            for entity, series in found.items():
                self.note_inactive(gaps, entity, what, (i for i, value in enumerate(series.values) if value))
        for entity, activations in self.activations.items():
            self.note_inactive(gaps, entity, "activated energy", activations)

    def note_inactive(self, gaps: Gaps, entity: str, what: str, indexes: Iterable[int]) -> None:
        parts = self._active.get(entity, [])
        if sum(part.stop - part.start for part in parts) < self.span.length:
            outside = (i for i in indexes if not any(part.start <= i < part.stop for part in parts))
            gaps.note(f"{entity} is not an active entity, yet has {what}", outside)
