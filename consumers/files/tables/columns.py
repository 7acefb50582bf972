"""Which columns of a table hold values, and whose values they are."""

from typing import NamedTuple, cast, get_args

from consumers.files.hints import Hints, Kind
from consumers.files.numerals import looks_numeric
from consumers.files.tables.headers import flow_in, heading, without_unit
from consumers.files.tables.layout import Layout
from consumers.files.tables.rows import each
from consumers.files.units import SCALES
from ledger.events.fields import shown
from ledger.events.limits import REVISION

ENERGY_KINDS: tuple[Kind, ...] = ("metering", "schedule")
ENTITY_ROLES = ("entity", "supply", "plant")
_KIND_FLAG = "--kind metering or --kind schedule"


class ValueColumn(NamedTuple):
    """With a kind and a key for each row, or else one for all rows."""

    column: int
    kinds: list[Kind]
    keys: list[str]
    flows: list[str] | None = None  # where the table has energy both into and out of the grid


def energy_columns(layout: Layout, hints: Hints) -> list[ValueColumn]:
    headed_kinds = [kind for kind in ENERGY_KINDS if layout.having(kind)]
    if headed_kinds and not _is_given(layout, "quantity", but_not=ENERGY_KINDS):
        if hints.kind and hints.kind not in headed_kinds:
            raise layout.problem(f"the header says {headed_kinds[0]}, and --kind says {hints.kind}")
        keys, flows = entities(layout, hints), _flows(layout, hints)
        return [
            ValueColumn(cast(int, layout.find(kind)), [kind], keys, flows)
            for kind in headed_kinds
            if hints.kind in (None, kind)
        ]
    numeric = [column for column in layout.having(None) if _has_numbers(layout, column)]
    named = [column for column in numeric if layout.headings[column].name]
    has_owner = hints.entity or layout.having(*ENTITY_ROLES)
    if has_owner and (sides := _two_sides(layout, hints, [*layout.having("quantity"), *named])):
        kinds, keys = _kinds(layout, hints), entities(layout, hints)
        return [ValueColumn(column, kinds, keys, [flow]) for flow, column in sides.items()]
    column = layout.find("quantity")
    if column is None and len(named) == 1 and has_owner:
        column = named[0]
    if column is not None:
        if hints.flow and layout.headings[column].flow not in (None, hints.flow):
            cause = (
                f"{layout.name(column)} is the only energy, and flows against --flow {hints.flow}"
            )
            raise layout.problem(cause, "no --flow if that is the entity's own direction")
        return [
            ValueColumn(
                column, _kinds(layout, hints), entities(layout, hints), _flows(layout, hints)
            )
        ]
    if not named or layout.having("entity", "supply"):
        example = (
            layout.flag("--column", numeric[0], "value")
            if len(numeric) == 1
            else "--column HEADING=value"
        )
        raise layout.problem("no column is headed mwh, metered, scheduled or price", example)
    return _entity_columns(layout, hints, named)


def _is_given(layout: Layout, role: str, but_not: tuple[str, ...]) -> bool:
    given = {head.role for head in layout.headings if head.is_given}
    return role in given and given.isdisjoint(but_not)


def _two_sides(layout: Layout, hints: Hints, columns: list[int]) -> dict[str, int] | None:
    """A meter's two registers, as a column each. One that is all zero may as well be left out."""
    active = [
        column for column in columns if layout.headings[column].measure.unit in (None, *SCALES)
    ]
    sides = {flow: column for column in active if (flow := layout.headings[column].flow)}
    if len(sides) < 2 or len(sides) < sum(bool(layout.headings[column].flow) for column in active):
        return None
    is_in_use = [
        bool(set("".join(layout.column(column).distinct())) & set("123456789"))
        for column in sides.values()
    ]
    if not hints.flow and not all(is_in_use) and len(layout.having("quantity")) == 1:
        return None
    _require_flow(layout, hints)
    return sides


def _flows(layout: Layout, hints: Hints) -> list[str] | None:
    """A meter's two registers, as a row each."""
    flows = layout.cells("flow")
    if not flows or len(set(map(flow_in, flows.distinct())) - {None}) < 2:
        return None
    owners = layout.having(*ENTITY_ROLES)
    if owners and not hints.flow:
        pairs = set(zip(layout.texts[owners[0]], each(flow_in, flows.texts), strict=True))
        if len(pairs) == len({entity for entity, _ in pairs}):
            return None  # each entity has its own direction, and there is nothing to net
    if "" in flows.texts:
        raise flows.problem("", "the direction of the flow is blank")
    _require_flow(layout, hints)
    return each(lambda text: flow_in(text) or "", flows.texts)


def _require_flow(layout: Layout, hints: Hints) -> None:
    if not hints.flow:
        cause = "the table has energy both taken from the grid and put into it, which is netted"
        raise layout.problem(
            cause, "--flow out for an entity that takes, or --flow in for one that injects"
        )


def _entity_columns(layout: Layout, hints: Hints, columns: list[int]) -> list[ValueColumn]:
    """Columns that are each headed by an entity."""
    entity_of = {column: without_unit(layout.headings[column].name) for column in columns}
    if hints.entity:
        columns = [column for column in columns if entity_of[column] == hints.entity]
        if not columns:
            cause = (
                f"there are several columns of numbers, and none is headed {shown(hints.entity)}"
            )
            raise layout.problem(cause, "--column HEADING=value")
    layout.shape = "a column for each entity"
    kinds, flows = _kinds(layout, hints), _flows(layout, hints)
    return [ValueColumn(column, kinds, [entity_of[column]], flows) for column in columns]


def _has_numbers(layout: Layout, column: int) -> bool:
    """A formula or a spreadsheet's error counts too, so that it is refused and not ignored."""
    texts = layout.kinds_of_text(column) or layout.texts[column]
    return any(looks_numeric(text) or text.startswith(("=", "#")) for text in texts)


def _kinds(layout: Layout, hints: Hints) -> list[Kind]:
    column = layout.find("kind")
    if column is not None:
        cells = layout.column(column)
        roles = {text: heading(text.removesuffix(".recorded")).role for text in cells.distinct()}
        if any(role in get_args(Kind) for role in roles.values()):
            for text, role in roles.items():
                if role not in ENERGY_KINDS or hints.kind not in (None, role):
                    expected = hints.kind or "metering or schedule"
                    only = layout.flag("--only", column, "KIND")
                    raise cells.problem(text, f"the kind {shown(text)} is not {expected}", only)
            return cast(list[Kind], each(roles.get, layout.take(column, "kind").texts))
    if hints.kind is None:
        raise layout.problem("nothing says whether the values are metered or scheduled", _KIND_FLAG)
    return [hints.kind]


def entities(layout: Layout, hints: Hints) -> list[str]:
    """One for each row, or one for all."""
    column = layout.find(*ENTITY_ROLES)
    if column is None:
        if hints.entity is None:
            raise layout.problem("no column names the entity", _how_to_name(layout))
        return [hints.entity]
    cells = layout.take(column, "entity")
    names = cells.distinct()
    if "" in names:
        raise cells.problem("", "the entity is blank")
    if hints.entity and layout.headings[column].role == "supply":
        # A supply's number is seldom the id that the ledger knows it by.
        if len(names) == 1:
            return [hints.entity]
        layout.note(f"{layout.name(column)} names {len(names)} entities, so --entity was not used")
    elif other := next((name for name in names if hints.entity not in (None, name)), None):
        cause = f"the entity is {shown(other)}, and --entity says {hints.entity}"
        if hints.entity in names:
            raise cells.problem(other, cause, layout.flag("--only", column, hints.entity or ""))
        rename = f"{layout.flag('--ignore', column)} to rename it" if len(names) == 1 else None
        raise cells.problem(other, cause, rename)
    return each(str, cells.texts)


def _how_to_name(layout: Layout) -> str:
    for column in layout.having(None, "remark"):
        if 1 < len(set(layout.texts[column])) <= len(layout) // 2:
            naming = layout.flag("--column", column, "entity")
            return f"{naming} if that column does, or else --entity ID"
    return "--entity ID"


def revisions(layout: Layout, hints: Hints) -> list[int]:
    """One for each row, or one for all."""
    if hints.revision is not None:
        return [hints.revision]
    cells = layout.cells("revision")
    if not cells:
        return [1]
    numbers = {}
    for text in cells.distinct():
        digits = text.replace(",", ".").removesuffix(".0")
        is_whole = digits.isascii() and digits.isdigit() and len(digits) < 11
        if not is_whole or int(digits) > REVISION:
            cause = f"the revision {shown(text)} is not a whole number"
            raise cells.problem(text, cause, "--revision N")
        numbers[text] = int(digits)
    return [numbers[text] for text in cells.texts]
