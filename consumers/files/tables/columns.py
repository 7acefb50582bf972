"""Which columns of a table hold values, and whose values they are."""

from typing import NamedTuple, cast, get_args

from consumers.files.hints import Hints, Kind
from consumers.files.numerals import BLANKS, UNIT_IN_CELL, looks_numeric
from consumers.files.problems import FileError
from consumers.files.tables.headers import (
    COST_KINDS,
    UNITS,
    heading,
    meaning,
    price_series,
    without_unit,
)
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
    kind = hints.kind or _market_kind(layout, hints)
    if kind in ("price", "system_cost"):
        return _market_columns(layout, hints, kind)
    return _energy_columns(layout, hints)


def _market_kind(layout: Layout, hints: Hints) -> Kind | None:
    """None for a table of entities' energy."""
    if hints.series:
        return "system_cost" if _cost_kind(hints.series) else "price"
    if hints.entity or layout.having("entity", *_ENERGY_KINDS):
        return None
    if layout.having("named_price", "series"):
        return "price"
    if layout.having("price") and not layout.having("quantity"):
        return "price"
    return "system_cost" if layout.having("named_cost") else None


def _cost_kind(text: str) -> str | None:
    return meaning(COST_KINDS, text)


def _market_columns(layout: Layout, hints: Hints, kind: Kind) -> list[ValueColumn]:
    count = len(layout.rows)
    kinds = [kind] * count
    if kind == "price":
        series_named = price_series
        known = "imbalance, mfrr_up, mfrr_down or avoided_activation"
        named_columns = layout.having("named_price")
    else:
        series_named = _cost_kind
        known = "a kind of system cost"
        named_columns = layout.having("named_cost")
    wanted = hints.series and series_named(hints.series)
    if hints.series and not wanted:
        raise layout.problem(f"--series {shown(hints.series)} is not {known}")
    if named_columns:
        layout.shape = "a column for each series"
        names = {column: layout.headings[column].series or "" for column in named_columns}
        return [
            ValueColumn(column, kinds, [name] * count)
            for column, name in names.items()
            if wanted in (None, name)
        ]
    column = layout.find("price", "quantity")
    if column is None:
        raise layout.problem("no column is headed price, eur or value")
    series_column = layout.find("series", "kind")
    if series_column is not None:
        keys = []
        for cell in layout.take(series_column, "series"):
            name = series_named(cell.text)
            if not name:
                cause = f"the series {shown(cell.text)} is not {known}"
                raise FileError(layout.table.where(cell.line), cause)
            keys.append(name)
        return [ValueColumn(column, kinds, keys)]
    if not wanted:
        cause = f"nothing says which series {shown(layout.headings[column].text)} is"
        raise layout.problem(cause, f"--series {known}")
    return [ValueColumn(column, kinds, [wanted] * count)]


def _energy_columns(layout: Layout, hints: Hints) -> list[ValueColumn]:
    count = len(layout.rows)
    headed_kinds = [kind for kind in _ENERGY_KINDS if layout.having(kind)]
    if headed_kinds:
        if hints.kind and hints.kind not in headed_kinds:
            raise layout.problem(f"the header says {headed_kinds[0]}, and --kind says {hints.kind}")
        keys = entities(layout, hints)
        chosen = [kind for kind in headed_kinds if hints.kind in (None, kind)]
        return [ValueColumn(cast(int, layout.find(kind)), [kind] * count, keys) for kind in chosen]
    numeric_columns = [
        column
        for column in layout.having(None)
        if layout.headings[column].text and _has_numbers(layout, column)
    ]
    column = layout.find("quantity")
    if column is None and len(numeric_columns) == 1 and (hints.entity or layout.having("entity")):
        column = numeric_columns[0]
    if column is not None:
        return [ValueColumn(column, _kinds(layout, hints), entities(layout, hints))]
    if not numeric_columns or layout.having("entity"):
        raise layout.problem(
            "no column holds the values; head one mwh, metered, scheduled or price"
        )
    return _entity_columns(layout, hints, numeric_columns)


def _entity_columns(layout: Layout, hints: Hints, columns: list[int]) -> list[ValueColumn]:
    """Columns that are each headed by an entity."""
    entity_of = {column: without_unit(layout.headings[column].text) for column in columns}
    if hints.entity:
        columns = [column for column in columns if entity_of[column] == hints.entity]
        if not columns:
            raise layout.problem(
                f"there are several columns of numbers, and none is headed {shown(hints.entity)}"
            )
    layout.shape = "a column for each entity"
    kinds = _kinds(layout, hints)
    count = len(layout.rows)
    return [ValueColumn(column, kinds, [entity_of[column]] * count) for column in columns]


def _has_numbers(layout: Layout, column: int) -> bool:
    """A formula or a spreadsheet's error counts too, so that it is refused and not ignored."""
    texts = (row.cell(column) for row in layout.rows)
    return any(looks_numeric(text) or text.startswith(("=", "#")) for text in texts)


def _kinds(layout: Layout, hints: Hints) -> list[Kind]:
    column = layout.find("kind")
    if column is not None:
        roles = [heading(row.cell(column).removesuffix(".recorded")).role for row in layout.rows]
        if any(role in get_args(Kind) for role in roles):
            for cell, role in zip(layout.take(column, "kind"), roles, strict=True):
                if role not in _ENERGY_KINDS or hints.kind not in (None, role):
                    expected = hints.kind or "metering or schedule"
                    cause = f"the kind {shown(cell.text)} is not {expected}"
                    raise FileError(layout.table.where(cell.line), cause)
            return cast(list[Kind], roles)
    if hints.kind is None:
        raise layout.problem("nothing says whether the values are metered or scheduled", _KIND_FLAG)
    return [hints.kind] * len(layout.rows)


def entities(layout: Layout, hints: Hints) -> list[str]:
    column = layout.find("entity")
    if column is None:
        column = _generating_unit_column(layout)
    if column is None:
        if hints.entity is None:
            raise layout.problem("no column names the entity", "--entity ID")
        return [hints.entity] * len(layout.rows)
    cells = layout.take(column, "entity")
    for line, text in cells:
        if not text:
            raise FileError(layout.table.where(line), "the entity is blank")
        if hints.entity not in (None, text):
            cause = f"the entity is {shown(text)}, and --entity says {hints.entity}"
            raise FileError(layout.table.where(line), cause)
    return [str(cell.text) for cell in cells]


def _generating_unit_column(layout: Layout) -> int | None:
    """A column headed `unit` that holds no unit of measure."""
    column = layout.find("unit")
    if column is None or heading(layout.rows[0].cell(column)).unit:
        return None
    return column


def revisions(layout: Layout, hints: Hints) -> list[int]:
    if hints.revision is not None:
        return [hints.revision] * len(layout.rows)
    cells = layout.cells("revision")
    if not cells:
        return [1] * len(layout.rows)
    numbers = {}
    for line, text in cells:
        if text not in numbers:
            digits = text.replace(",", ".").removesuffix(".0")
            is_whole = digits.isascii() and digits.isdigit() and len(digits) < 11
            if not is_whole or int(digits) > REVISION:
                cause = f"the revision {shown(text)} is not a whole number"
                raise FileError(layout.table.where(line), cause, "--revision N")
            numbers[text] = int(digits)
    return [numbers[cell.text] for cell in cells]


def units(layout: Layout, hints: Hints, column: int, default: str = "mwh") -> list[str]:
    """The unit of each quantity."""
    head = layout.headings[column]
    if head.money:
        raise layout.problem(f"{shown(head.text)} holds money, not energy")
    stated = _stated_units(layout, hints, column)
    distinct = set(stated) - {""}
    if not distinct:
        assumed = default.replace("mw", "MW")
        note = f"no unit is given, so quantities are taken as {assumed}; --unit says otherwise"
        if note not in layout.notes:
            layout.notes.append(note)
    elif len(distinct) == 1:
        (default,) = distinct
    else:
        for unit, cell in zip(stated, column_of(layout.rows, column), strict=True):
            if not unit and cell.text.lower() not in BLANKS:
                cause = f"{shown(cell.text)} has no unit, and the others differ"
                raise FileError(layout.table.where(cell.line), cause)
    return [unit or default for unit in stated]


def _stated_units(layout: Layout, hints: Hints, column: int) -> list[str]:
    """Each row's unit, or "" if it has none.

    The heading, a column of units, the cell and --unit have to agree. The titles above the table
    count only where none of those says anything.
    """
    unit_column = layout.find("unit")
    unit_cells = None
    if unit_column is not None and layout.used.get(unit_column) != "entity":
        unit_cells = layout.take(unit_column, "unit")
    of_column = {unit for unit in (layout.headings[column].unit, hints.unit) if unit}
    of_titles = unit_in_titles(layout)
    stated = []
    for index, cell in enumerate(column_of(layout.rows, column)):
        of_row = set(of_column)
        if unit_cells and unit_cells[index].text:
            beside = unit_cells[index].text
            of_row.add(heading(beside).unit or beside)
        typed = "" if cell.text[-1:].isdigit() else _unit_typed_in(cell.text)
        if typed:
            of_row.add(typed)
        candidates = of_row or of_titles
        if len(candidates) > 1 or not candidates.issubset(UNITS):
            cause = (
                f"the unit of {shown(cell.text)} is given as {' and '.join(sorted(candidates))}, "
                "and must be one of MWh, kWh, MW and kW"
            )
            raise FileError(layout.table.where(cell.line), cause, None if of_row else "--unit")
        stated.append(next(iter(candidates), ""))
    return stated


def _unit_typed_in(text: str) -> str:
    typed = UNIT_IN_CELL.search(text)
    return typed.group().strip().lower() if typed else ""


def check_euros(layout: Layout, column: int, cells: list[Cell]) -> None:
    head = layout.headings[column]
    holds_energy = head.unit and not head.money and head.role == "quantity"
    if holds_energy or head.unit not in (None, "mwh", "mw"):
        raise layout.problem(
            f"{shown(head.text)} is in {head.unit}, and the ledger takes euros, per MWh for a price"
        )
    for line, text in cells:
        if _unit_typed_in(text).startswith("k"):
            raise FileError(layout.table.where(line), f"{shown(text)} is not in euros")
