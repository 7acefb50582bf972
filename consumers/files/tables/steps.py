"""From a table to its activated or awarded steps of offers. Each row is one step."""

from collections import Counter

from consumers.files.hints import Hints, Kind
from consumers.files.imported import STEP_KINDS, Imported, SeriesId, Step
from consumers.files.numerals import PRICE_CEILING, canonical, parse_columns
from consumers.files.tables.columns import ENTITY_ROLES, entities, revisions
from consumers.files.tables.layout import Layout
from consumers.files.tables.measures import energy_units, money_measures
from consumers.files.tables.periods import read_periods
from consumers.files.tables.quality import obey_quality
from consumers.files.tables.rows import Column, each
from consumers.files.tables.series import for_each_row
from consumers.files.tables.vocabulary import DIRECTIONS, PRODUCTS, meaning
from consumers.files.units import SCALES, Measure, to_euros, to_mwh
from ledger.events.fields import shown


def holds_steps(layout: Layout, hints: Hints) -> bool:
    if hints.kind:
        return hints.kind in STEP_KINDS
    has_owner = hints.entity or layout.having(*ENTITY_ROLES)
    has_directed_energy = layout.having("direction") and layout.having("quantity") and has_owner
    return bool(layout.having("activation") or has_directed_energy)


def read_steps(layout: Layout, hints: Hints, column: int, imported: Imported) -> str:
    """`column` has the quantities. Returns the time zone in which the table was read."""
    units = energy_units(layout, hints, column, "mw" if hints.kind == "capacity" else "mwh")
    kind = hints.kind or _kind_of_steps(layout, set(units))
    if kind == "capacity" and any(unit.endswith("h") for unit in set(units)):
        raise layout.problem(f"{layout.name(column)} must be in MW, as it is capacity")
    owners = entities(layout, hints), revisions(layout, hints)
    series = each(
        lambda entity, revision: SeriesId(kind, entity, revision, 1),
        *(for_each_row(layout, part) for part in owners),
    )
    products = _choices(layout, "product", PRODUCTS)
    directions = _choices(layout, "direction", DIRECTIONS)
    # Each reserve may have its own resolution.
    offers = each(lambda *offer: offer, series, products, directions)
    periods = read_periods(layout, hints, offers if kind == "capacity" else series, kind)

    [cells] = obey_quality(layout, [layout.take(column, "quantity")])
    blanks = cells._replace(texts=[""] * len(layout))
    price_cells, measures = _prices(layout, hints, blanks)
    availability_cells = layout.cells("availability") if kind == "capacity" else None
    ceiling = PRICE_CEILING if not any(SCALES[unit] for unit in set(units)) else None
    quantities, prices, availabilities = parse_columns(
        [cells, price_cells, availability_cells or blanks], hints.decimal, ceiling
    )

    def step_in(index: int) -> Step | None:
        quantity, price, availability = quantities[index], prices[index], availabilities[index]
        if quantity is None:
            return None
        if quantity < 0:
            cause = f"the quantity {quantity} is negative; the direction gives the sign"
            raise cells.problem_at(index, cause)
        offer = hints.price if price is None else canonical(to_euros(price, measures[index]))
        if offer is None:
            cause = "the step has no price, and a blank is not zero"
            raise cells.problem_at(index, cause, _how_to_price(layout))
        if availability_cells and availability is None:
            raise cells.problem_at(index, "the availability is blank")
        # An hour's step holds in each of its quarters.
        length = periods.lengths[index]
        if kind == "capacity":
            quantity = quantity.scaleb(SCALES[units[index]])
        else:
            quantity = to_mwh(quantity, units[index], length) / length
        step = {"product": products[index], "direction": directions[index], "price": offer}
        step[STEP_KINDS[kind]] = canonical(quantity)
        if availability not in (None, 1):
            step["availability"] = canonical(availability)
        return step

    for index, line in enumerate(layout.lines):
        step, first_period = step_in(index), periods.starts[index]
        for period in range(first_period, first_period + periods.lengths[index]):
            imported.add_step(series[index], period, step, line)
    rows = Counter(zip(periods.starts, *layout.texts, strict=True))
    if repeated := rows.total() - len(rows):
        layout.note(f"rows that repeat an earlier one count as further steps: {repeated:,}")
    return periods.zone


def _prices(layout: Layout, hints: Hints, blanks: Column) -> tuple[Column, list[Measure]]:
    column = layout.find("price")
    if column is None:
        return blanks, []
    cells = layout.take(column, "price")
    return cells, money_measures(layout, hints, column, cells, is_price=True, is_alone=False)


def _how_to_price(layout: Layout) -> str:
    if not layout.having("price") and layout.having(None):
        return "--column HEADING=price if a column has it, or else --price EUR"
    return "--price EUR"


def _kind_of_steps(layout: Layout, units: set[str]) -> Kind:
    if layout.having("availability"):
        return "capacity"
    if layout.having("activation") or all(unit.endswith("h") for unit in units):
        return "activation"
    raise layout.problem(
        "steps in MW may be activated or reserved", "--kind activation or --kind capacity"
    )


def _choices(layout: Layout, role: str, vocabulary: dict[str, str]) -> list[str]:
    allowed = ", ".join(dict.fromkeys(vocabulary.values()))
    cells = layout.cells(role)
    if not cells:
        raise layout.problem(f"no column holds the {role} ({allowed})")
    for text in cells.distinct():
        if not meaning(vocabulary, text):
            raise cells.problem(text, f"the {role} {shown(text)} is none of {allowed}")
    return each(lambda text: meaning(vocabulary, text) or "", cells.texts)
