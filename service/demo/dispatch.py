"""One day of the simulated market: schedules, what really flowed, and how the TSO kept the balance."""

from dataclasses import dataclass, field
from datetime import date
from random import Random

from ledger.periods import Span
from service.demo import shapes
from service.demo.fleet import CLASSES, Asset

Step = dict[str, str]


@dataclass
class MarketDay:
    """Energies are MWh in each period."""

    span: Span
    scheduled: dict[str, list[float]] = field(default_factory=dict)
    metered: dict[str, list[float]] = field(default_factory=dict)
    activations: dict[tuple[int, str], list[Step]] = field(default_factory=dict)
    awards: dict[tuple[int, str], list[Step]] = field(default_factory=dict)
    prices: list[float] = field(default_factory=list)
    losses_eur: list[float] = field(default_factory=list)


def _sign(asset: Asset) -> int:
    return -1 if asset.asset_class in ("LOAD", "EXP") else 1


def simulate_day(random: Random, fleet: list[Asset], day: date, *, balancing: bool) -> MarketDay:
    span = Span(day, day)
    result, periods = MarketDay(span), range(span.length)
    hours = [(start := span.instant(index)).hour + start.minute / 60 for index in periods]
    profiles = {
        "LOAD": [shapes.load(hour, day.weekday()) for hour in hours],
        "PV": [shapes.solar(hour, day.timetuple().tm_yday) for hour in hours],
        "WIND": [max(0.05, 1 + gust) for gust in shapes.wander(random, span.length, 0.45, 0.99)],
        "IMP": [1.0] * span.length,
        "EXP": [1.0] * span.length,
    }
    # The units are scheduled to cover what is left, down to their technical minimum.
    others = [asset for asset in fleet if asset.asset_class != "UNIT"]
    left_mw = [
        -sum(_sign(a) * a.mean_mw * profiles[a.asset_class][index] for a in others)
        for index in periods
    ]
    profiles["UNIT"] = [max(0.3, mw / CLASSES["UNIT"][2]) for mw in left_mw]
    result.prices = [60 + 70 * share + random.gauss(0, 6) for share in profiles["UNIT"]]
    result.losses_eur = [
        32 * share * price for share, price in zip(profiles["LOAD"], result.prices, strict=True)
    ]

    weather = {name: shapes.wander(random, span.length, 0.6) for name in CLASSES}
    short_mwh = [0.0] * span.length
    for asset in fleet:
        error, common = CLASSES[asset.asset_class][3], weather[asset.asset_class]
        own = shapes.wander(random, span.length, 0.8)
        planned = result.scheduled[asset.entity] = [
            asset.mean_mw * s / 4 for s in profiles[asset.asset_class]
        ]
        real = [max(0.0, planned[i] * (1 + error * (common[i] + own[i]))) for i in periods]
        result.metered[asset.entity] = real
        short_mwh = [short_mwh[i] + _sign(asset) * (planned[i] - real[i]) for i in periods]
    if balancing:
        units = sorted(
            (asset for asset in fleet if asset.asset_class == "UNIT"),
            key=lambda unit: unit.cost_eur,
        )
        for index in periods:
            _balance(random, result, units, index, short_mwh[index])
    return result


def _balance(
    random: Random, day: MarketDay, units: list[Asset], index: int, short_mwh: float
) -> None:
    def activate(unit: Asset, product: str, mwh: float) -> None:
        if round(mwh, 3):
            offer = unit.cost_eur * (
                random.uniform(1.1, 1.3) if mwh > 0 else random.uniform(0.5, 0.7)
            )
            direction = "up" if mwh > 0 else "down"
            step = {
                "product": product,
                "direction": direction,
                "mwh": f"{abs(mwh):.3f}",
                "price": f"{offer:.2f}",
            }
            day.activations.setdefault((index, unit.entity), []).append(step)
            day.metered[unit.entity][index] += mwh

    # aFRR follows the frequency on nearly every unit. mFRR covers the rest, in merit order.
    for unit in units:
        if random.random() < 0.9:
            mwh = unit.mean_mw * random.gauss(0, 0.035)
            activate(unit, "afrr", mwh)
            short_mwh -= mwh
    # Congestion: some energy is moved from one unit to another, for no reason of balance.
    moved_mwh = random.uniform(0, 80)
    for product, needed_mwh in (
        ("mfrr", short_mwh),
        ("non_balancing", moved_mwh),
        ("non_balancing", -moved_mwh),
    ):
        for unit in units if needed_mwh > 0 else reversed(units):
            room_mwh = unit.mean_mw * 0.06
            mwh = max(-room_mwh, min(room_mwh, needed_mwh))
            activate(unit, product, mwh)
            needed_mwh -= mwh
    for unit in units[::3]:
        day.awards[index, unit.entity] = [
            {
                "product": product,
                "direction": way,
                "mw": f"{unit.mean_mw * share:.1f}",
                "price": f"{price:.2f}",
            }
            for product, way, share in (
                ("afrr", "up", 0.4),
                ("afrr", "down", 0.15),
                ("fcr", "up", 0.05),
            )
            for price in [random.uniform(3, 20)]
        ]
