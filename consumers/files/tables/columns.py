"""Which columns of a table hold values, and whose values they are."""

from typing import NamedTuple, cast, get_args

from consumers.files.hints import Hints, Kind
from consumers.files.numerals import BLANKS, UNIT_IN_CELL, looks_numeric
from consumers.files.problems import FileError
from consumers.files.tables import headers
from consumers.files.tables.headers import UNITS, heading, meaning, price_series, without_unit
from consumers.files.tables.layout import Layout, unit_in_titles
from consumers.files.tables.rows import Cell, column_of
from ledger.events.fields import shown
from ledger.events.limits import REVISION

_ENERGY_KINDS: tuple[Kind, ...] = ("metering", "schedule")
_KIND_FLAG = "--kind metering or --kind schedule"


class ValueColumn(NamedTuple):
    """With a kind and a key for each row."""

    column: int
    kinds: list[Kind]
    keys: list[str]


def value_columns(layout: Layout, hints: Hints) -> list[ValueColumn]:
    of_energy = layout.having("entity", *_ENERGY_KINDS) or hints.entity
    prices = layout.having("named_price", "series") or (
        layout.having("price") and not layout.having("quantity")
    )
    kind = hints.kind
    if kind is None and hints.series:
        kind = "system_cost" if meaning(headers.COST_KINDS, hints.series) else "price"
    elif kind is None and not of_energy:
        kind = "price" if prices else "system_cost" if layout.having("named_cost") else None
    if kind in ("price", "system_cost"):
        return _market_columns(layout, hints, kind)
    return _energy_columns(layout, hints)


def _market_columns(layout: Layout, hints: Hints, kind: Kind) -> list[ValueColumn]:
    count = len(layout.rows)
    named = price_series if kind == "price" else lambda text: meaning(headers.COST_KINDS, text)
    known = (
        "imbalance, mfrr_up, mfrr_down or avoided_activation"
        if kind == "price"
        else "a kind of system cost"
    )
    wanted = hints.series and named(hints.series)
    if hints.series and not wanted:
        raise layout.problem(f"--series {shown(hints.series)} is not {known}")
    if columns := layout.having("named_price" if kind == "price" else "named_cost"):
        layout.shape = "a column for each series"
        names = {column: layout.headings[column].series or "" for column in columns}
        return [
            ValueColumn(n, [kind] * count, [name] * count)
            for n, name in names.items()
            if wanted in (None, name)
        ]
    if (column := layout.find("price", "quantity")) is None:
        raise layout.problem("no column is headed price, eur or value")
    if (labels := layout.find("series", "kind")) is not None:
        cells = layout.take(labels, "series")
        if unknown := next((cell for cell in cells if not named(cell.text)), None):
            raise FileError(
                layout.table.where(unknown.line), f"the series {shown(unknown.text)} is not {known}"
            )
        return [ValueColumn(column, [kind] * count, [named(cell.text) or "" for cell in cells])]
    if not wanted:
        raise layout.problem(
            f"nothing says which series {shown(layout.headings[column].text)} is",
            f"--series {known}",
        )
    return [ValueColumn(column, [kind] * count, [wanted] * count)]


def _energy_columns(layout: Layout, hints: Hints) -> list[ValueColumn]:
    count = len(layout.rows)
    if named := [kind for kind in _ENERGY_KINDS if layout.having(kind)]:
        if hints.kind and hints.kind not in named:
            raise layout.problem(f"the header says {named[0]}, and --kind says {hints.kind}")
        keys = entities(layout, hints)
        chosen = (kind for kind in named if hints.kind in (None, kind))
        return [ValueColumn(cast(int, layout.find(kind)), [kind] * count, keys) for kind in chosen]
    others = [
        column
        for column in layout.having(None)
        if layout.headings[column].text and _has_numbers(layout, column)
    ]
    column = layout.find("quantity")
    if column is None and len(others) == 1 and (hints.entity or layout.having("entity")):
        column = others[0]
    if column is not None:
        return [ValueColumn(column, _kinds(layout, hints), entities(layout, hints))]
    if not others or layout.having("entity"):
        raise layout.problem(
            "no column holds the values; head one mwh, metered, scheduled or price"
        )
    if hints.entity and not (
        others := [n for n in others if without_unit(layout.headings[n].text) == hints.entity]
    ):
        raise layout.problem(
            f"there are several columns of numbers, and none is headed {shown(hints.entity)}"
        )
    layout.shape = "a column for each entity"
    kinds = _kinds(layout, hints)
    return [
        ValueColumn(column, kinds, [without_unit(layout.headings[column].text)] * count)
        for column in others
    ]


def _has_numbers(layout: Layout, column: int) -> bool:
    return any(
        looks_numeric(row.cell(column)) or row.cell(column)[:1] in ("=", "#") for row in layout.rows
    )


def _kinds(layout: Layout, hints: Hints) -> list[Kind]:
    if (column := layout.find("kind")) is not None:
        roles = [heading(row.cell(column).removesuffix(".recorded")).role for row in layout.rows]
        if any(role in get_args(Kind) for role in roles):
            for cell, role in zip(layout.take(column, "kind"), roles, strict=True):
                if role not in _ENERGY_KINDS or hints.kind not in (None, role):
                    cause = (
                        f"the kind {shown(cell.text)} is not {hints.kind or 'metering or schedule'}"
                    )
                    raise FileError(layout.table.where(cell.line), cause)
            return cast(list[Kind], roles)
    if hints.kind is None:
        raise layout.problem("nothing says whether the values are metered or scheduled", _KIND_FLAG)
    return [hints.kind] * len(layout.rows)


def entities(layout: Layout, hints: Hints) -> list[str]:
    column = layout.find("entity")
    # A unit may be a generating unit.
    if (
        column is None
        and (unit := layout.find("unit")) is not None
        and not heading(layout.rows[0].cell(unit)).unit
    ):
        column = unit
    if column is None:
        if hints.entity is None:
            raise layout.problem("no column names the entity", "--entity ID")
        return [hints.entity] * len(layout.rows)
    cells = layout.take(column, "entity")
    for line, text in cells:
        if not text or hints.entity not in (None, text):
            cause = (
                f"the entity is {shown(text)}, and --entity says {hints.entity}"
                if text
                else "the entity is blank"
            )
            raise FileError(layout.table.where(line), cause)
    return [str(cell.text) for cell in cells]


def revisions(layout: Layout, hints: Hints) -> list[int]:
    if hints.revision is not None or not (cells := layout.cells("revision")):
        return [1 if hints.revision is None else hints.revision] * len(layout.rows)
    numbers = {}
    for line, text in cells:
        if text not in numbers:
            whole = text.replace(",", ".").removesuffix(".0")
            if not (
                whole.isascii() and whole.isdigit() and len(whole) < 11 and int(whole) <= REVISION
            ):
                cause = f"the revision {shown(text)} is not a whole number"
                raise FileError(layout.table.where(line), cause, "--revision N")
            numbers[text] = int(whole)
    return [numbers[cell.text] for cell in cells]


def units(layout: Layout, hints: Hints, column: int, default: str = "mwh") -> list[str]:
    """The unit of each quantity. The heading, a column of units, the cell and --unit have to agree."""
    own = layout.headings[column]
    if own.money:
        raise layout.problem(f"{shown(own.text)} holds money, not energy")
    of_rows = layout.find("unit")
    beside = (
        None
        if of_rows is None or layout.used.get(of_rows) == "entity"
        else layout.take(of_rows, "unit")
    )
    stated = {unit for unit in (own.unit, hints.unit) if unit}
    titled = unit_in_titles(layout)
    found = []
    for place, cell in enumerate(column_of(layout.rows, column)):
        said = stated
        if beside and beside[place].text:
            said = said | {heading(beside[place].text).unit or beside[place].text}
        if not cell.text[-1:].isdigit() and (typed := UNIT_IN_CELL.search(cell.text)):
            said = said | {typed[0].strip().lower()}
        if len(said := said or titled) > 1 or not said.issubset(UNITS):
            cause = f"the unit of {shown(cell.text)} is given as {' and '.join(sorted(said))}"
            flag = "--unit" if said is titled else None
            raise FileError(
                layout.table.where(cell.line),
                cause + ", and must be one of MWh, kWh, MW and kW",
                flag,
            )
        found.append(next(iter(said), ""))
    if not any(found):
        note = f"no unit is given, so quantities are taken as {default.replace('mw', 'MW')}; --unit says otherwise"
        layout.notes += [note] * (note not in layout.notes)
    elif len(seen := set(found) - {""}) == 1:
        default = seen.pop()
    else:
        for unit, cell in zip(found, column_of(layout.rows, column), strict=True):
            if not unit and cell.text.lower() not in BLANKS:
                raise FileError(
                    layout.table.where(cell.line),
                    f"{shown(cell.text)} has no unit, and the others differ",
                )
    return [unit or default for unit in found]


def check_euros(layout: Layout, column: int, cells: list[Cell]) -> None:
    own = layout.headings[column]
    if own.unit not in (None, "mwh", "mw") or (
        own.unit and not own.money and own.role == "quantity"
    ):
        raise layout.problem(
            f"{shown(own.text)} is in {own.unit}, and the ledger takes euros, per MWh for a price"
        )
    for line, text in cells:
        if (typed := UNIT_IN_CELL.search(text)) and typed[0].strip().lower().startswith("k"):
            raise FileError(layout.table.where(line), f"{shown(text)} is not in euros")
