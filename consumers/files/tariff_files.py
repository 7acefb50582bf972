"""The cost file and the volumes table of `ledger tariff`."""

import codecs
import csv
import tomllib
from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

from pydantic import BaseModel

from ledger.errors import LedgerError
from ledger.events.fields import Id, MonthName, NotNegative
from ledger.events.reading import decode, validated
from ledger.numbers import micros
from ledger.rules.fee.revenue import Costs
from ledger.rules.fee.tariff import FeeMonth


class _Volume(BaseModel):
    month: MonthName
    participant: Id
    energy_mwh: NotNegative
    imbalance_mwh: NotNegative


def _text(path: Path) -> str:
    content = path.read_bytes()
    return content.decode("utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")


def read_costs(path: Path) -> Costs:
    try:
        text = _text(path)
        document = decode(text) if text.lstrip().startswith("{") else tomllib.loads(text, parse_float=Decimal)
        return validated(Costs, {k: str(v) if isinstance(v, date) else v for k, v in document.items()})
    except ValueError as error:
        raise LedgerError(f"{path.name}: {error}") from None


def read_volumes(path: Path) -> dict[str, FeeMonth]:
    months: defaultdict[str, FeeMonth] = defaultdict(FeeMonth)
    number = 1
    try:
        for number, row in enumerate(csv.DictReader(_text(path).splitlines()), 2):  # noqa: B007
            volume = validated(_Volume, row)
            month = months[str(volume.month)]
            month.energy_wh[volume.participant] += micros(volume.energy_mwh)
            month.imbalance_wh[volume.participant] += micros(volume.imbalance_mwh)
            month.imbalance_netted_whole_wh = month.imbalance_wh
    except ValueError as error:
        raise LedgerError(f"{path.name}:{number}: {error}") from None
    return dict(months)
