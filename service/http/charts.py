"""The geometry of the console's charts. The templates draw it as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, count

from ledger.numbers import MICRO
from ledger.periods import Span

WIDTH, HEIGHT = 1000, 180


@dataclass
class Chart:
    path: str
    ticks: list[tuple[float, str]]
    days: list[tuple[float, str]]


def week_chart(span: Span, values_micros: Sequence[int | None], *, bars: bool) -> Chart:
    """A value holds for its whole period. A missing one is a gap, never a zero."""
    known = [value / MICRO for value in values_micros if value is not None]
    low, high = min([0, *known]), max([0, *known])
    step: float = next(
        m * 10**e for e in count(-1) for m in (1, 2, 5) if (high - low) / (m * 10**e) <= 5
    )
    first, last = int(low // step), max(int(-(-high // step)), int(low // step) + 1)

    def y(value: float) -> float:
        return round(HEIGHT * (last - value / step) / (last - first), 1)

    width, moves, drawing = WIDTH / span.length, [], False
    for index, value in enumerate(values_micros):
        if value is not None:
            left, right, top = (
                round(index * width, 1),
                round((index + 1) * width, 1),
                y(value / MICRO),
            )
            start = f"M{left} {y(0)}V{top}" if bars else f"V{top}" if drawing else f"M{left} {top}"
            moves.append(f"{start}H{right}" + f"V{y(0)}Z" * bars)
        drawing = value is not None
    ticks = [(y(number * step), f"{number * step:,.10g}") for number in range(first, last + 1)]
    days = [
        (round(part.start * width, 1), f"{day:%a} {day.day} {day:%b}")
        for day, part in span.days.items()
    ]
    return Chart("".join(moves), ticks, days)


def waterfall(steps: list[tuple[str, int]], loss_cents: int) -> list[tuple[str, int, float, float]]:
    """Each step with where its bar starts and how long it is, in percent."""
    ends = list(accumulate(amount for _, amount in steps))
    scale = 100 / max(loss_cents, *ends, 1)
    bars = [
        (name, amount, (end - amount) * scale, amount * scale)
        for (name, amount), end in zip(steps, ends, strict=True)
    ]
    return [("loss", loss_cents, 0, loss_cents * scale), *bars]
