"""Load, sun and wind over a day, as fractions of their mean."""

from math import cos, exp, pi
from random import Random


def load(hour: float, weekday: int) -> float:
    """A night trough, a midday plateau and an evening peak; lower at weekends."""
    plateau = 0.28 * exp(-(((hour - 11.5) / 3.8) ** 2))
    peak = 0.42 * exp(-(((hour - 19) / 2.6) ** 2))
    curve = 0.78 + plateau + peak
    return curve * (0.9 if weekday >= 5 else 1.04)


def solar(hour: float, day_of_year: int) -> float:
    """Noon in Greece is about 11:30 CET."""
    half_day_h = 6 - 1.3 * cos(2 * pi * (day_of_year + 10) / 365)
    from_noon = abs(hour - 11.5) / half_day_h
    return 0.0 if from_noon >= 1 else 3.1 * cos(from_noon * pi / 2)


def wander(random: Random, length: int, spread: float, memory: float = 0.95) -> list[float]:
    """Noise that persists, as weather and forecast errors do, with `spread` as its deviation."""
    step_spread = spread * (1 - memory**2) ** 0.5
    level = random.gauss(0, spread)
    levels = []
    for _ in range(length):
        level = memory * level + random.gauss(0, step_spread)
        levels.append(level)
    return levels
