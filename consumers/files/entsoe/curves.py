"""The points of an ENTSO-E time series, each with the time that it covers."""

import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from consumers.files.entsoe.xml_tree import Node
from ledger.events.fields import read_instant, read_number, shown
from ledger.periods import microseconds_of

QUARTER, HOUR = 15, 60
_LONGEST = 367 * 24 * HOUR


class Slot(NamedTuple):
    """In minutes, from the Unix epoch."""

    start: int
    minutes: int
    point: Node


def number(node: Node) -> Decimal:
    try:
        return Decimal(read_number(node.text))
    except ValueError as error:
        raise node.problem(f"{node.name} {error}") from None


def whole(node: Node) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,9}", node.text):
        raise node.problem(
            f"{node.name} must be a whole number of up to nine digits, not {shown(node.text)}"
        )
    return int(node.text)


def instant(node: Node) -> datetime:
    try:
        return read_instant(node.text)
    except ValueError as error:
        raise node.problem(f"{node.name} {error}") from None


def _minute(node: Node) -> int:
    minute, rest = divmod(microseconds_of(instant(node)), 60_000_000)
    if rest:
        raise node.problem(f"{node.name} must lie on a whole minute, not {shown(node.text)}")
    return minute


def _resolution(node: Node) -> int:
    found = re.fullmatch(r"PT(?:([0-9]{1,2})H)?(?:([0-9]{1,4})M)?", node.text)
    if not found or not (minutes := int(found[1] or 0) * HOUR + int(found[2] or 0)):
        raise node.problem(
            f"the resolution {shown(node.text)} is not in minutes or hours, like PT15M"
        )
    return minutes


def slots(series: Node) -> Iterator[Slot]:
    """In curve type A01 a missing position is a gap. In A03 a point holds until the next, or the period's end."""
    if (curve := series.get("curveType") or "A01") not in ("A01", "A03"):
        raise series.need("curveType").problem(
            f"curve type {shown(curve)} is not read, only A01 and A03"
        )
    for period in series.all("Period"):
        interval, minutes = period.need("timeInterval"), _resolution(period.need("resolution"))
        start, end = _minute(interval.need("start")), _minute(interval.need("end"))
        if not 0 < end - start <= _LONGEST or (end - start) % minutes:
            raise interval.problem(
                f"the interval must be a whole number of steps of {minutes} minutes, within a year"
            )
        count = (end - start) // minutes
        points: dict[int, Node] = {}
        for point in period.all("Point"):
            position = whole(point.need("position"))
            if not 1 <= position <= count:
                raise point.problem(
                    f"position {position} lies outside its interval, which has {count}"
                )
            if points.setdefault(position, point) is not point:
                raise point.problem(f"position {position} comes twice")
        positions = sorted(points)
        for position, following in zip(positions, [*positions[1:], count + 1], strict=False):
            for held in range(position, following if curve == "A03" else position + 1):
                yield Slot(start + (held - 1) * minutes, minutes, points[position])


def on_grid(slot: Slot) -> tuple[range, int]:
    """The first periods of the ledger's values that make up a slot, and the length of each."""
    if slot.minutes not in (QUARTER, 30, HOUR) or slot.start % slot.minutes:
        raise slot.point.problem(
            "a point must cover 15, 30 or 60 minutes, and start on such a boundary"
        )
    length = HOUR // QUARTER if slot.minutes == HOUR else 1
    return range(slot.start // QUARTER, (slot.start + slot.minutes) // QUARTER, length), length


def overlaps(slot: Slot) -> Iterator[tuple[int, int]]:
    """Each period that a slot touches, with the minutes that they share. A direct activation starts at any minute."""
    end = slot.start + slot.minutes
    for period in range(slot.start // QUARTER, -(-end // QUARTER)):
        yield period, min(end, (period + 1) * QUARTER) - max(slot.start, period * QUARTER)
