"""Every event, code, account, limit and setting, as Markdown tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import SecretStr

from ledger.events import limits
from ledger.events.inputs import INPUT_TYPES, Topic
from ledger.events.rejections import RejectionCode
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.core.accounts import BOOKS
from ledger.rules.core.parameters import PARAMETERS
from ledger.rules.core.refusals import REFUSAL_CODES
from ledger.rules.core.state import RESULT_TYPES
from ledger.rules.runs.kinds import RUN_KINDS
from service.runtime.settings import Settings

Schema = dict[str, Any]


def _table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    cells = (" | ".join(str(cell).replace("|", "\\|") for cell in line) for line in lines)
    return f"{title}\n\n" + "".join(f"| {line} |\n" for line in cells)


def _shape(schema: Schema, definitions: Schema) -> str:
    """What a reader cannot guess from a field's name: its choices, or its inner fields."""
    if "$ref" in schema:
        return _shape(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        return _shape(schema["anyOf"][0], definitions)
    if "enum" in schema or "const" in schema:
        return ": " + "|".join(schema.get("enum") or [schema["const"]])
    if "properties" in schema:
        return "{" + _fields(schema, definitions) + "}"
    if schema.get("type") == "array":
        return f"[{_shape(schema.get('items', {}), definitions).removeprefix(': ')}]"
    return "{}" if schema.get("type") == "object" else ""


def _fields(schema: Schema, definitions: Schema) -> str:
    required = schema.get("required", ())
    fields = sorted(schema["properties"].items(), key=lambda field: field[0] not in required)
    return ", ".join(
        name + "?" * (name not in required) + _shape(own, definitions) for name, own in fields
    )


def _event(name: str, schema: Schema) -> tuple[str, str, str]:
    return (
        f"`{name}`",
        " ".join(schema["description"].split()),
        _fields(schema, schema.get("$defs", {})),
    )


def _default(value: object) -> str:
    return "" if value is None or isinstance(value, SecretStr) else f"`{value}`"


def page() -> str:
    headers = ("Type", "Meaning", "`data`")
    inputs = [
        _table(
            f"### `settlement.{topic}`",
            headers,
            (
                _event(name, own.model_json_schema())
                for name, own in sorted(INPUT_TYPES.items())
                if own.TOPIC is topic
            ),
        )
        for topic in Topic
    ]
    results = sorted(RESULT_TYPES.items())
    accounts = (
        (b.name, own.letter, f"`{own.name}`", own.holds)
        for b in BOOKS.values()
        for own in b.accounts
    )
    bounds = (
        (name.lower().replace("_", " "), f"{own:,}")
        for name, own in vars(limits).items()
        if name.isupper()
    )
    settings = (
        (f"`LEDGER_{n.upper()}`", _default(f.default), f.description)
        for n, f in Settings.model_fields.items()
    )
    parameters = (
        (f"`{n}`", own.default or "", own.range, own.meaning)
        for n, own in sorted(PARAMETERS.items())
    )
    runs = (
        (f"`{n}`", own.term.__name__.lower(), "yes" if own.deadlines else "")
        for n, own in sorted(RUN_KINDS.items())
    )
    regimes = (
        (f"`{n}`", own.article, ", ".join(layer.name for layer in own.layers))
        for n, own in sorted(REGIMES.items())
    )
    sections = [
        "# Reference\n\nGenerated from the models by `make docs`. [Events](events.md) explains the envelope and "
        "the conventions. `?` marks an optional field, `[]` a list and `{}` an object.\n",
        "## Events in\n",
        *inputs,
        _table(
            "## Events out",
            headers,
            (_event(n, own.model_json_schema(mode="serialization")) for n, own in results),
        ),
        _table(
            "## Rejection codes",
            ("Code", "Meaning"),
            ((f"`{own}`", own.meaning) for own in RejectionCode),
        ),
        _table(
            "## Refusal codes",
            ("Code", "Meaning"),
            ((f"`{c}`", o.meaning) for c, o in sorted(REFUSAL_CODES.items())),
        ),
        _table("## Runs", ("`run`", "`period` is a", "Has deadlines"), runs),
        _table("## Default regimes", ("`regime`", "Rule", "Layers"), regimes),
        _table("## Accounts", ("Book", "Letter", "Name", "Holds"), accounts),
        _table("## Parameters", ("Name", "Default", "Takes", "Meaning"), parameters),
        _table("## Limits", ("Limit", "At most"), bounds),
        _table("## Settings", ("Variable", "Default", "Meaning"), settings),
    ]
    return "\n".join(sections)
