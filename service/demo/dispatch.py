"""One day of the simulated market: schedules, what really flowed, and how the TSO balanced it."""

from dataclasses import dataclass, field
from datetime import date
from random import Random

from ledger.periods import Span
from service.demo import shapes
from service.demo.fleet import CLASSES, Asset

Step = dict[str, str]
# What every third unit is awarded: the product, its direction, and the share of the unit's mean MW.
_RESERVES = (("afrr", "up", 0.4), ("afrr", "down", 0.15), ("fcr", "up", 0.05))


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
    short_mwh: list[float] = field(default_factory=list)


def _sign(asset: Asset) -> int:
    return -1 if asset.asset_class in ("LOAD", "EXP") else 1


def _profiles(random: Random, fleet: list[Asset], span: Span) -> dict[str, list[float]]:
    """Each class's schedule in each period, as a fraction of its mean."""
    day = span.first_day
    starts = [span.instant(index) for index in range(span.length)]
    hours = [start.hour + start.minute / 60 for start in starts]
    profiles = {
        "LOAD": [shapes.load(hour, day.weekday()) for hour in hours],
        "PV": [shapes.solar(hour, day.timetuple().tm_yday) for hour in hours],
        "WIND": [max(0.05, 1 + gust) for gust in shapes.wander(random, span.length, 0.45, 0.99)],
        "IMP": [1.0] * span.length,
        "EXP": [1.0] * span.length,
        "UNIT": [],
    }
    # The units are scheduled to cover what is left, down to their technical minimum.
    others = [asset for asset in fleet if asset.asset_class != "UNIT"]
    for index in range(span.length):
        left_mw = -sum(
            _sign(asset) * asset.mean_mw * profiles[asset.asset_class][index] for asset in others
        )
        profiles["UNIT"].append(max(0.3, left_mw / CLASSES["UNIT"].national_mw))
    return profiles


def simulate_day(random: Random, fleet: list[Asset], day: date, *, balancing: bool) -> MarketDay:
    span = Span(day, day)
    simulated = MarketDay(span)
    profiles = _profiles(random, fleet, span)
    simulated.prices = [60 + 70 * share + random.gauss(0, 6) for share in profiles["UNIT"]]
    simulated.losses_eur = [
        32 * share * price for share, price in zip(profiles["LOAD"], simulated.prices, strict=True)
    ]

    weather = {asset_class: shapes.wander(random, span.length, 0.6) for asset_class in CLASSES}
    simulated.short_mwh = short_mwh = [0.0] * span.length
    for asset in fleet:
        forecast_error = CLASSES[asset.asset_class].forecast_error
        class_noise = weather[asset.asset_class]
        asset_noise = shapes.wander(random, span.length, 0.8)
        scheduled = [asset.mean_mw * share / 4 for share in profiles[asset.asset_class]]
        metered = []
        for index, scheduled_mwh in enumerate(scheduled):
            deviation = forecast_error * (class_noise[index] + asset_noise[index])
            metered_mwh = max(0.0, scheduled_mwh * (1 + deviation))
            metered.append(metered_mwh)
            short_mwh[index] += _sign(asset) * (scheduled_mwh - metered_mwh)
        simulated.scheduled[asset.entity] = scheduled
        simulated.metered[asset.entity] = metered
    if balancing:
        units = [asset for asset in fleet if asset.asset_class == "UNIT"]
        units.sort(key=lambda unit: unit.cost_eur)
        for index in range(span.length):
            _balance(random, simulated, units, index, short_mwh[index])
    return simulated


def _balance(
    random: Random, day: MarketDay, units: list[Asset], index: int, short_mwh: float
) -> None:
    def activate(unit: Asset, product: str, mwh: float) -> None:
        if round(mwh, 3):
            markup = random.uniform(1.1, 1.3) if mwh > 0 else random.uniform(0.5, 0.7)
            offer = unit.cost_eur * markup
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
        merit_order = units if needed_mwh > 0 else reversed(units)
        for unit in merit_order:
            room_mwh = unit.mean_mw * 0.06
            mwh = max(-room_mwh, min(room_mwh, needed_mwh))
            activate(unit, product, mwh)
            needed_mwh -= mwh
    for unit in units[::3]:
        day.awards[index, unit.entity] = [
            {
                "product": product,
                "direction": direction,
                "mw": f"{unit.mean_mw * share:.1f}",
                "price": f"{random.uniform(3, 20):.2f}",
            }
            for product, direction, share in _RESERVES
        ]
