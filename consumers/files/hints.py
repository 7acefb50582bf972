"""What the user says about a file, where the file does not say it."""

import codecs
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from ledger.errors import UsageError

Kind = Literal[
    "metering", "schedule", "activation", "capacity", "price", "system_cost", "system_imbalance"
]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
Unit = Literal["mwh", "kwh", "wh", "mw", "kw"]
PriceUnit = Literal["eur/mwh", "eur/kwh", "cent/kwh"]
Resolution = Literal["PT15M", "PT30M", "PT60M", "mixed"]
Stamps = Literal["start", "end"]
Readings = Literal["interval", "cumulative"]
Flow = Literal["in", "out"]

GREEK_AREA = "10YGR-HTSO-----Y"


@dataclass(frozen=True)
class Hints:
    kind: Kind | None = None
    entity: str | None = None
    series: str | None = None
    revision: int | None = None
    timezone: ZoneInfo | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    unit: Unit | None = None
    resolution: Resolution | None = None
    sheet: str | None = None
    price: str | None = None
    flow: Flow | None = None
    area: str = GREEK_AREA
    accept_ordered: bool = False
    price_unit: PriceUnit | None = None
    stamps: Stamps | None = None
    readings: Readings | None = None
    zeros_unpublished: bool = False
    column: list[str] | None = None  # each as HEADING=MEANING
    ignore: list[str] | None = None
    only: list[str] | None = None  # each as HEADING=VALUE
    # No flag, because the log has no such series. A public report's uplift rates come as prices.
    with_rates: bool = False


def encoding_named(name: str) -> str:
    try:
        "a".encode(name)  # some codecs are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise UsageError(f"{name!r} is not an encoding like utf-8 or windows-1253") from None
