"""From a table to the series that it holds."""

from consumers.files.hints import Hints, Kind
from consumers.files.imported import STEP_KINDS, Imported, SeriesId, Step, to_mwh
from consumers.files.numerals import canonical, parse_columns
from consumers.files.problems import FileError
from consumers.files.tables.columns import check_euros, entities, revisions, units, value_columns
from consumers.files.tables.headers import DIRECTIONS, PRODUCTS, meaning
from consumers.files.tables.layout import Layout, find_layout
from consumers.files.tables.periods import read_periods
from consumers.files.tables.rows import Cell, Table
from ledger.events.fields import shown

# Greece's peak load is near 11,000 MW.
_MWH_CEILING = 20_000
# The European limit on balancing prices is 99,999 €/MWh.
_PRICE_CEILING = 100_000


def read_facts(table: Table, hints: Hints) -> Imported:
    layout = find_layout(table)
    imported = Imported(table.name, table.where, notes=layout.notes)
    looks_like_steps = hints.kind is None and layout.having("direction", "activation")
    if hints.kind in STEP_KINDS or looks_like_steps:
        zone = _read_steps(layout, hints, imported)
    else:
        zone = _read_series(layout, hints, imported)
    imported.understood = {
        "format": "CSV" if table.sheet is None else "XLSX",
        "encoding": table.encoding,
        "delimiter": table.delimiter,
        "sheet": table.sheet,
        "header_line": layout.line,
        "layout": layout.shape,
        "zone": zone,
        "columns": {
            layout.headings[column].text: purpose for column, purpose in sorted(layout.used.items())
        },
        "ignored_columns": layout.ignored(),
    }
    return imported


def _read_series(layout: Layout, hints: Hints, imported: Imported) -> str:
    """Returns the time zone in which the table was read."""
    columns = value_columns(layout, hints)
    if not columns:
        raise layout.problem(f"no column holds the series {shown(hints.series)}")
    first = columns[0]
    kind = first.kinds[0]
    row_revisions = revisions(layout, hints)
    row_series = list(zip(first.kinds, first.keys, row_revisions, strict=True))
    periods = read_periods(layout, hints, row_series)
    cells_by_column = [layout.take(source.column, "values") for source in columns]
    units_by_column: dict[int, list[str]] = {}
    if kind in ("price", "system_cost"):
        for source, cells in zip(columns, cells_by_column, strict=True):
            check_euros(layout, source.column, cells)
        ceiling = _PRICE_CEILING if kind == "price" else None
    else:
        units_by_column = {source.column: units(layout, hints, source.column) for source in columns}
        ceiling = _MWH_CEILING if all(map(_in_megawatts, units_by_column.values())) else None
    numbers_by_column = parse_columns(layout.table, cells_by_column, hints.decimal, ceiling)
    for source, numbers in zip(columns, numbers_by_column, strict=True):
        row_units = units_by_column.get(source.column)
        if row_units:
            layout.used[source.column] = f"values in {', '.join(sorted(set(row_units)))}"
        for index, row in enumerate(layout.rows):
            number = numbers[index]
            length = periods.lengths[index]
            if row_units and number is not None:
                number = to_mwh(number, row_units[index], length)
            series = SeriesId(source.kinds[index], source.keys[index], row_revisions[index], length)
            imported.add(series, periods.starts[index], number, row.line)
    return periods.zone


def _read_steps(layout: Layout, hints: Hints, imported: Imported) -> str:
    """Returns the time zone in which the table was read."""
    column = layout.find("activation", "quantity")
    if column is None:
        raise layout.problem("no column holds the steps' quantities; head one mwh or mw")
    row_units = units(layout, hints, column, "mw" if hints.kind == "capacity" else "mwh")
    kind = hints.kind or _kind_of_steps(layout, row_units)
    if kind == "capacity" and set(row_units) != {"mw"}:
        raise layout.problem(
            f"{shown(layout.headings[column].text)} must be in MW, as it is capacity"
        )
    row_entities = entities(layout, hints)
    row_revisions = revisions(layout, hints)
    row_series = list(zip(row_entities, row_revisions, strict=True))
    periods = read_periods(layout, hints, row_series, steps=True)

    blanks = [Cell(row.line, "") for row in layout.rows]
    price_cells = layout.cells("price") or blanks
    availability_cells = layout.cells("availability") if kind == "capacity" else None
    for price_column in layout.having("price"):
        check_euros(layout, price_column, price_cells)
    ceiling = _PRICE_CEILING if _in_megawatts(row_units) else None
    columns = [layout.take(column, "quantity"), price_cells, availability_cells or blanks]
    quantities, prices, availabilities = parse_columns(
        layout.table, columns, hints.decimal, ceiling
    )
    products = _choices(layout, "product", PRODUCTS)
    directions = _choices(layout, "direction", DIRECTIONS)

    def step_in(index: int) -> Step | None:
        quantity = quantities[index]
        if quantity is None:
            return None
        where = layout.table.where(layout.rows[index].line)
        if quantity < 0:
            cause = f"the quantity {quantity} is negative; the direction gives the sign"
            raise FileError(where, cause)
        price = prices[index]
        offer = hints.price if price is None else canonical(price)
        if offer is None:
            raise FileError(where, "the step has no price, and a blank is not zero", "--price EUR")
        availability = availabilities[index]
        if availability_cells and availability is None:
            raise FileError(where, "the availability is blank")
        if kind != "capacity":
            # An hour's step holds in each of its quarters.
            length = periods.lengths[index]
            quantity = to_mwh(quantity, row_units[index], length) / length
        step = {"product": products[index], "direction": directions[index], "price": offer}
        step[STEP_KINDS[kind]] = canonical(quantity)
        if availability not in (None, 1):
            step["availability"] = canonical(availability)
        return step

    for index, row in enumerate(layout.rows):
        step = step_in(index)
        series = SeriesId(kind, row_entities[index], row_revisions[index], 1)
        first_period = periods.starts[index]
        for period in range(first_period, first_period + periods.lengths[index]):
            imported.add_step(series, period, step, row.line)
    return periods.zone


def _in_megawatts(row_units: list[str]) -> bool:
    """The ceilings say nothing about numbers in kW or kWh."""
    return {"mwh", "mw"}.issuperset(row_units)


def _kind_of_steps(layout: Layout, row_units: list[str]) -> Kind:
    if layout.having("availability"):
        return "capacity"
    if layout.having("activation") or all(unit.endswith("h") for unit in row_units):
        return "activation"
    raise layout.problem(
        "steps in MW may be activated or reserved", "--kind activation or --kind capacity"
    )


def _choices(layout: Layout, role: str, vocabulary: dict[str, str]) -> list[str]:
    allowed = ", ".join(dict.fromkeys(vocabulary.values()))
    cells = layout.cells(role)
    if not cells:
        raise layout.problem(f"no column holds the {role} ({allowed})")
    choices = []
    for cell in cells:
        choice = meaning(vocabulary, cell.text)
        if not choice:
            cause = f"the {role} {shown(cell.text)} is none of {allowed}"
            raise FileError(layout.table.where(cell.line), cause)
        choices.append(choice)
    return choices
