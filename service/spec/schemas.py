"""One JSON Schema document, with each event type's whole envelope under `$defs`."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from ledger.events.inputs import INPUT_TYPES
from ledger.events.reading import envelope_adapter
from ledger.log.deciding import SOURCE
from ledger.log.rejected import MessageRejected
from ledger.rules.core.state import RESULT_TYPES

FILE = "events.schema.json"
Schema = dict[str, Any]


def _envelope_in(name: str, data: Schema) -> Schema:
    envelope = envelope_adapter(name).json_schema()
    properties = {**envelope["properties"], "type": {"const": name}, "data": data}
    properties["data_base64"] = {"type": "string", "contentEncoding": "base64"}
    return {
        "type": "object",
        "required": [name for name in envelope["required"] if name != "data"],
        "anyOf": [{"required": ["data"]}, {"required": ["data_base64"]}],
        "properties": properties,
    }


def _envelope_out(name: str, data: Schema) -> Schema:
    position = {"type": "integer", "minimum": 1}
    properties = {
        "specversion": {"const": "1.0"},
        "id": {"type": "string"},
        "source": {"const": SOURCE},
        "type": {"const": name},
        "time": {"type": "string", "format": "date-time"},
        "data": {"allOf": [data, {"required": ["position"], "properties": {"position": position}}]},
    }
    caused = (
        {} if name == MessageRejected.TYPE else {"cause": position, "rules": {"type": "integer"}}
    )
    optional = {"subject": {"type": "string"}}
    return {
        "type": "object",
        "required": [*properties, *caused],
        "properties": properties | caused | optional,
    }


def document() -> Schema:
    models: list[tuple[type[BaseModel], Literal["validation", "serialization"]]] = []
    models += [(model, "validation") for _, model in sorted(INPUT_TYPES.items())]
    models += [(model, "serialization") for _, model in sorted(RESULT_TYPES.items())]
    references, definitions = models_json_schema(models)
    events = {
        name: _envelope_in(name, references[model, "validation"])
        for name, model in sorted(INPUT_TYPES.items())
    }
    events |= {
        name: _envelope_out(name, references[model, "serialization"])
        for name, model in sorted(RESULT_TYPES.items())
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "settlement-ledger events",
        "oneOf": [{"$ref": f"#/$defs/{name}"} for name in events],
        "$defs": events | definitions["$defs"],
    }


def openapi_components(more: Iterable[type[BaseModel]]) -> Schema:
    """`EventIn` and more request bodies, under names that clash with none of the API's own."""
    references, definitions = models_json_schema(
        [(model, "validation") for model in (*INPUT_TYPES.values(), *more)],
        ref_template="#/components/schemas/in.{model}",
    )
    envelopes = {
        name: _envelope_in(name, references[model, "validation"])
        for name, model in sorted(INPUT_TYPES.items())
    }
    named = {f"in.{name}": schema for name, schema in (envelopes | definitions["$defs"]).items()}
    any_event = {"oneOf": [{"$ref": f"#/components/schemas/in.{name}"} for name in envelopes]}
    return {"EventIn": any_event, **named}
