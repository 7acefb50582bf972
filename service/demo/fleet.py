"""Who is in the simulated market. Together they are the size of Greece's, however many there are."""

from dataclasses import dataclass
from itertools import cycle
from random import Random

from ledger.errors import UsageError

# For each class: its kind of entity, who holds it, its mean MW nationally, and its forecast error.
CLASSES = {
    "LOAD": ("load", "SUP", 5200, 0.055),
    "WIND": ("res", "AGG", 1100, 0.26),
    "PV": ("res", "AGG", 600, 0.16),
    "IMP": ("import", "TRD", 900, 0.0),
    "EXP": ("export", "TRD", 350, 0.0),
    "UNIT": ("generating_unit", "GEN", 2950, 0.05),
}
_ENTITY_MIX = ("LOAD", "WIND", "LOAD", "PV", "IMP", "LOAD", "EXP", "WIND", "LOAD", "PV")
_HOLDER_MIX = ("SUP", "GEN", "SUP", "AGG", "TRD", "SUP", "SUP", "GEN", "AGG", "SUP")
HOLDER_NAMES = {"SUP": "Supplier", "GEN": "Generator", "AGG": "RES aggregator", "TRD": "Trader"}


@dataclass(frozen=True)
class Asset:
    entity: str
    asset_class: str
    participant: str
    mean_mw: float
    cost_eur: float  # a unit's marginal cost, which places it in the merit order


def participant_ids(count: int) -> list[str]:
    holders = [holder for holder, _ in zip(cycle(_HOLDER_MIX), range(count))]
    return [f"{holder}-{holders[: n + 1].count(holder)}" for n, holder in enumerate(holders)]


def build_fleet(
    random: Random, participants: list[str], entities: int, providers: int
) -> list[Asset]:
    if not 0 < providers < entities:
        raise UsageError("a market needs at least one provider, and more entities than providers")
    others = [name for name, _ in zip(cycle(_ENTITY_MIX), range(entities - providers))]
    fleet = []
    for name, (_, holder, national_mw, _) in CLASSES.items():
        count = providers if name == "UNIT" else others.count(name)
        holders = [own for own in participants if own.startswith(holder)] or participants
        # A few large players and a long tail.
        sizes = [random.uniform(0.7, 1.3) / (1 + n % len(holders)) for n in range(count)]
        total = sum(sizes)
        fleet += [
            Asset(
                f"{name}-{n + 1}", name, holders[n % len(holders)], national_mw * size / total, cost
            )
            for n, size in enumerate(sizes)
            for cost in [random.uniform(70, 190)]
        ]
    return fleet
