"""A column that says of what kind each entity is. The log has that from the register."""

from consumers.files.hints import Hints
from consumers.files.tables.columns import ENTITY_ROLES
from consumers.files.tables.layout import Layout
from consumers.files.text import folded
from ledger.rules.register.kinds import EntityKind


def _kind_named(text: str) -> str | None:
    name = folded(text).replace(" ", "_")
    return name if name in set(EntityKind) else None


def entity_kinds(layout: Layout, hints: Hints) -> dict[str, str]:
    """By entity. Such a column says nothing of flows, though it may have `import` and `export`."""
    owners = layout.having(*ENTITY_ROLES)
    if not owners and not hints.entity:
        return {}
    for column in layout.having("entity_kind", "kind"):
        texts = layout.kinds_of_text(column)
        if not texts or not all(map(_kind_named, texts)):
            continue
        entities = layout.texts[owners[0]] if owners else [hints.entity or ""] * len(layout)
        pairs = {pair for pair in zip(entities, layout.texts[column], strict=True) if pair[1]}
        kinds = {entity: _kind_named(text) or "" for entity, text in pairs}
        if len(kinds) == len({(entity, _kind_named(text)) for entity, text in pairs}):
            layout.set_role(column, "entity_kind")
            layout.used[column] = "entity kind"
            return kinds
    return {}
