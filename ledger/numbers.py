"""Exact arithmetic. Money is whole cents; energy, power, prices and rates are whole millionths.

[A] The texts fix no precision or rounding: every such choice is in this file.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import TypeVar

MICRO = 1_000_000
# Millionths of a MWh times millionths of a euro, per cent.
PRODUCT_PER_CENT = MICRO * MICRO // 100

# Wide enough that scaling any number within the input limits rounds nothing.
_EXACT = Context(prec=200, rounding=ROUND_HALF_UP)

Numeral = str | int | Decimal
_Holder = TypeVar("_Holder", str, int)


def scaled(value: Numeral, decimals: int) -> int:
    """The value in units of its last kept decimal, rounded half away from zero."""
    return int(_EXACT.to_integral_value(_EXACT.scaleb(Decimal(value), decimals)))


def micros(value: Numeral) -> int:
    if type(value) is str:
        # Nearly all readings need no rounding.
        whole, _, fraction = value.partition(".")
        if len(fraction) <= 6:
            try:
                return int(whole + fraction.ljust(6, "0"))
            except ValueError:
                pass
    return scaled(value, 6)


def cents(value: Numeral) -> int:
    return scaled(value, 2)


class Conversions(dict[Numeral, int]):
    """Converts each numeral once. Among a week's half a million readings, most are repeats."""

    MOST_KEPT = 100_000

    def __init__(self, convert: Callable[[Numeral], int] = micros) -> None:
        self._convert = convert

    def __missing__(self, numeral: Numeral) -> int:
        converted = self._convert(numeral)
        if len(self) < self.MOST_KEPT:
            self[numeral] = converted
        return converted


def divide(numerator: int, denominator: int) -> int:
    """The quotient, rounded half away from zero. The denominator is positive."""
    if numerator < 0:
        return -((denominator - 2 * numerator) // (2 * denominator))
    return (denominator + 2 * numerator) // (2 * denominator)


def priced(energy_wh: int, price_micros: int) -> int:
    """Energy × price, in cents."""
    return divide(energy_wh * price_micros, PRODUCT_PER_CENT)


def divide_each(numerators: Iterable[int], denominator: int) -> list[int]:
    """`divide` for a whole series, at a third of the cost."""
    half = denominator // 2
    return [
        (half + numerator) // denominator
        if numerator >= 0
        else -((half - numerator) // denominator)
        for numerator in numerators
    ]


def split_hour(energy_wh: int) -> list[int]:
    """An hour's energy over its four periods, by absolute value, spare Wh to the earliest."""
    each, spare = divmod(abs(energy_wh), 4)
    parts = [each + 1] * spare + [each] * (4 - spare)
    return parts if energy_wh >= 0 else [-part for part in parts]


def pro_rata(amount: int, weights: Mapping[_Holder, int]) -> dict[_Holder, int]:
    """Shares that add up to the amount, by largest remainder.

    Ties go to the lower id, and only positive weights get a share.
    """
    holders = sorted(holder for holder, weight in weights.items() if weight > 0)
    if not holders:
        if amount:
            raise ValueError("an amount cannot be shared without a positive weight")
        return {}
    shares = shares_by_weight(amount, [weights[holder] for holder in holders])
    return dict(zip(holders, shares, strict=True))


def shares_by_weight(amount: int, weights: Sequence[int]) -> list[int]:
    """No weight is negative, and one is positive. Ties go to the earlier weight."""
    size, total = abs(amount), sum(weights)
    shares = [size * weight // total for weight in weights]
    remainders = [size * weight % total for weight in weights]
    largest_first = sorted(range(len(weights)), key=remainders.__getitem__, reverse=True)
    for index in largest_first[: size - sum(shares)]:
        shares[index] += 1
    return shares if amount >= 0 else [-share for share in shares]


def euros(amount_cents: int) -> str:
    """Cents as text with two decimals."""
    whole, fraction = divmod(abs(amount_cents), 100)
    return f"{'-' if amount_cents < 0 else ''}{whole}.{fraction:02d}"


def plain(value_micros: int) -> str:
    """Millionths as text, without trailing zeros."""
    whole, fraction = divmod(abs(value_micros), MICRO)
    return f"{'-' if value_micros < 0 else ''}{whole}.{fraction:06d}".rstrip("0").rstrip(".")
