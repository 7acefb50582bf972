"""Who is in the simulated market. However many there are, together they are Greece's size."""

from collections import Counter
from dataclasses import dataclass
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

from ledger.errors import UsageError


class AssetClass(NamedTuple):
    entity_kind: str
    holder: str
    national_mw: int  # the mean of the whole class
    forecast_error: float


CLASSES = {
    "LOAD": AssetClass("load", "SUP", 5200, 0.055),
    "WIND": AssetClass("res", "AGG", 1100, 0.26),
    "PV": AssetClass("res", "AGG", 600, 0.16),
    "IMP": AssetClass("import", "TRD", 900, 0.0),
    "EXP": AssetClass("export", "TRD", 350, 0.0),
    "UNIT": AssetClass("generating_unit", "GEN", 2950, 0.05),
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
    so_far: Counter[str] = Counter()
    ids = []
    for holder in islice(cycle(_HOLDER_MIX), count):
        so_far[holder] += 1
        ids.append(f"{holder}-{so_far[holder]}")
    return ids


def build_fleet(
    random: Random, participants: list[str], entities: int, providers: int
) -> list[Asset]:
    if not 0 < providers < entities:
        raise UsageError("a market needs at least one provider, and more entities than providers")
    counts = Counter(islice(cycle(_ENTITY_MIX), entities - providers))
    counts["UNIT"] = providers
    fleet = []
    for name, asset_class in CLASSES.items():
        holders = [holder for holder in participants if holder.startswith(asset_class.holder)]
        holders = holders or participants
        # A few large players and a long tail.
        sizes = [
            random.uniform(0.7, 1.3) / (1 + index % len(holders)) for index in range(counts[name])
        ]
        total_size = sum(sizes)
        for index, size in enumerate(sizes):
            asset = Asset(
                entity=f"{name}-{index + 1}",
                asset_class=name,
                participant=holders[index % len(holders)],
                mean_mw=asset_class.national_mw * size / total_size,
                cost_eur=random.uniform(70, 190),
            )
            fleet.append(asset)
    return fleet
