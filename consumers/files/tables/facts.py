"""From a table to the series that it holds."""

from decimal import Decimal

from consumers.files.hints import Hints, Kind
from consumers.files.imported import STEP_KINDS, Imported, SeriesId, to_mwh
from consumers.files.numerals import canonical, parse_numbers
from consumers.files.problems import FileError
from consumers.files.tables.columns import check_euros, entities, revisions, units, value_columns
from consumers.files.tables.headers import DIRECTIONS, PRODUCTS, meaning
from consumers.files.tables.layout import Layout, find_layout
from consumers.files.tables.periods import read_periods
from consumers.files.tables.rows import Cell, Table
from ledger.events.fields import shown

# Greece's peak load is near 11,000 MW, and the European limit on balancing prices is 99,999 €/MWh.
_MWH_CEILING = 20_000
_PRICE_CEILING = 100_000


def read_facts(table: Table, hints: Hints) -> Imported:
    layout = find_layout(table)
    imported = Imported(table.name, table.where, notes=layout.notes)
    if hints.kind in STEP_KINDS or (
        hints.kind is None and layout.having("direction", "activation")
    ):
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


def _numbers(
    layout: Layout, hints: Hints, columns: list[list[Cell]], ceiling: int | None
) -> list[list[Decimal | None]]:
    """All columns together, as one of them may show the decimal mark of another."""
    numbers = parse_numbers(
        layout.table, [cell for cells in columns for cell in cells], hints.decimal, ceiling
    )
    count = len(layout.rows)
    return [numbers[place : place + count] for place in range(0, len(numbers), count)]


def _read_series(layout: Layout, hints: Hints, imported: Imported) -> str:
    if not (columns := value_columns(layout, hints)):
        raise layout.problem(f"no column holds the series {shown(hints.series)}")
    kind, revised = columns[0].kinds[0], revisions(layout, hints)
    periods = read_periods(
        layout, hints, list(zip(columns[0].kinds, columns[0].keys, revised, strict=True))
    )
    cells = [layout.take(own.column, "values") for own in columns]
    if kind in ("price", "system_cost"):
        for own, its_cells in zip(columns, cells, strict=True):
            check_euros(layout, own.column, its_cells)
        measures, ceiling = [], _PRICE_CEILING if kind == "price" else None
    else:
        measures = [units(layout, hints, own.column) for own in columns]
        ceiling = _MWH_CEILING if all({"mwh", "mw"}.issuperset(own) for own in measures) else None
    for place, (own, numbers) in enumerate(
        zip(columns, _numbers(layout, hints, cells, ceiling), strict=True)
    ):
        if measures:
            layout.used[own.column] = f"values in {', '.join(sorted(set(measures[place])))}"
        for index, (row, number, length) in enumerate(
            zip(layout.rows, numbers, periods.lengths, strict=True)
        ):
            if measures and number is not None:
                number = to_mwh(number, measures[place][index], length)
            series = SeriesId(own.kinds[index], own.keys[index], revised[index], length)
            imported.add(series, periods.starts[index], number, row.line)
    return periods.zone


def _read_steps(layout: Layout, hints: Hints, imported: Imported) -> str:
    if (column := layout.find("activation", "quantity")) is None:
        raise layout.problem("no column holds the steps' quantities; head one mwh or mw")
    measures = units(layout, hints, column, "mw" if hints.kind == "capacity" else "mwh")
    kind = hints.kind or _kind_of_steps(layout, measures)
    if kind == "capacity" and set(measures) != {"mw"}:
        raise layout.problem(
            f"{shown(layout.headings[column].text)} must be in MW, as it is capacity"
        )
    keys, revised = entities(layout, hints), revisions(layout, hints)
    periods = read_periods(layout, hints, list(zip(keys, revised, strict=True)), steps=True)
    blank = [Cell(row.line, "") for row in layout.rows]
    prices, shares = (
        layout.cells("price") or blank,
        layout.cells("availability") if kind == "capacity" else None,
    )
    for own in layout.having("price"):
        check_euros(layout, own, prices)
    ceiling = _PRICE_CEILING if {"mwh", "mw"}.issuperset(measures) else None
    numbers = _numbers(
        layout, hints, [layout.take(column, "quantity"), prices, shares or blank], ceiling
    )
    products, directions = (
        _choices(layout, "product", PRODUCTS),
        _choices(layout, "direction", DIRECTIONS),
    )
    for index, (row, quantity, price, share) in enumerate(zip(layout.rows, *numbers, strict=True)):
        where, length, step = layout.table.where(row.line), periods.lengths[index], None
        if quantity is not None:
            if quantity < 0:
                raise FileError(
                    where, f"the quantity {quantity} is negative; the direction gives the sign"
                )
            if (offer := hints.price if price is None else canonical(price)) is None:
                raise FileError(
                    where, "the step has no price, and a blank is not zero", "--price EUR"
                )
            if shares and share is None:
                raise FileError(where, "the availability is blank")
            # An hour's step holds in each of its quarters.
            amount = (
                quantity
                if kind == "capacity"
                else to_mwh(quantity, measures[index], length) / length
            )
            step = {"product": products[index], "direction": directions[index], "price": offer}
            step[STEP_KINDS[kind]] = canonical(amount)
            if share not in (None, 1):
                step["availability"] = canonical(share)
        for start in range(periods.starts[index], periods.starts[index] + length):
            imported.add_step(SeriesId(kind, keys[index], revised[index], 1), start, step, row.line)
    return periods.zone


def _kind_of_steps(layout: Layout, measures: list[str]) -> Kind:
    if layout.having("availability"):
        return "capacity"
    if layout.having("activation") or all(unit.endswith("h") for unit in measures):
        return "activation"
    raise layout.problem(
        "steps in MW may be activated or reserved", "--kind activation or --kind capacity"
    )


def _choices(layout: Layout, role: str, vocabulary: dict[str, str]) -> list[str]:
    allowed = ", ".join(dict.fromkeys(vocabulary.values()))
    if not (cells := layout.cells(role)):
        raise layout.problem(f"no column holds the {role} ({allowed})")
    if unknown := next((cell for cell in cells if not meaning(vocabulary, cell.text)), None):
        raise FileError(
            layout.table.where(unknown.line),
            f"the {role} {shown(unknown.text)} is none of {allowed}",
        )
    return [meaning(vocabulary, cell.text) or "" for cell in cells]
