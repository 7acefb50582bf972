"""Small files of figures for calculations that store nothing: a tariff, a special guarantee."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

from pydantic import BaseModel

from consumers.files.numerals import canonical, parse_numbers
from consumers.files.problems import FileError
from consumers.files.tables.reading import read_table
from consumers.files.tables.rows import Table, column_of
from consumers.files.text import decode_text, folded
from ledger.events.fields import Id, MonthName, NotNegative
from ledger.events.reading import Model, decode, validated
from ledger.numbers import micros
from ledger.rules.balancing.fee.tariff import FeeMonth


class _Volume(BaseModel):
    month: MonthName
    participant: Id
    energy_mwh: NotNegative
    imbalance_mwh: NotNegative


def read_figures(path: Path, model: type[Model]) -> Model:
    """From TOML or JSON. An unknown key is refused: a misspelt figure must not count as zero."""
    try:
        text = decode_text(path.read_bytes(), path.name).text
        document = (
            decode(text)
            if text.lstrip().startswith("{")
            else tomllib.loads(text, parse_float=Decimal)
        )
        return validated(
            model,
            {k: str(v) if isinstance(v, date) else v for k, v in document.items()},
            strict_keys=True,
        )
    except FileError as error:
        raise _without_flag(error) from None
    except ValueError as error:
        raise FileError(path.name, str(error)) from None


def read_volumes(path: Path) -> dict[str, FeeMonth]:
    months: defaultdict[str, FeeMonth] = defaultdict(FeeMonth)
    try:
        for volume in _volumes(read_table(path)):
            month = months[str(volume.month)]
            month.energy_wh[volume.participant] += micros(volume.energy_mwh)
            month.imbalance_wh[volume.participant] += micros(volume.imbalance_mwh)
            month.imbalance_netted_whole_wh = month.imbalance_wh
    except FileError as error:
        raise _without_flag(error) from None
    return dict(months)


def _without_flag(error: FileError) -> FileError:
    """These commands have none of the flags that settle a doubt."""
    advice = (
        "; save the file as UTF-8, with one table and decimal points only" if error.flag else ""
    )
    return FileError(error.where, error.cause + advice)


def _volumes(table: Table) -> Iterator[_Volume]:
    fields = list(_Volume.model_fields)
    for place, header in enumerate(table.rows, 1):
        names = [folded(cell).replace(" ", "_") for cell in header.cells]
        if set(fields) <= set(names):
            rows = [
                row for row in table.rows[place:] if folded(row.cells[0]) not in ("total", "συνολο")
            ]
            break
    else:
        raise FileError(table.name, f"no header row has the columns {', '.join(fields)}")
    months, participants, energy, imbalance = (
        column_of(rows, names.index(name)) for name in fields
    )
    numbers = [
        None if own is None else canonical(own) for own in parse_numbers(table, energy + imbalance)
    ]
    for index, row in enumerate(rows):
        table.check_width(row, len(names))
        # A spreadsheet turns 2021-01 into the month's first day.
        month = re.sub(r"^(\d{4}-\d\d)-01(?: 00:00:00)?$", r"\1", months[index].text)
        values = (month, str(participants[index].text), numbers[index], numbers[len(rows) + index])
        try:
            yield validated(_Volume, dict(zip(fields, values, strict=True)))
        except ValueError as error:
            raise FileError(table.where(row.line), str(error)) from None
