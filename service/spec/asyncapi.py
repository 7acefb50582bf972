"""The topics as an AsyncAPI 3 document. Its payloads refer to the JSON Schema beside it."""

from importlib.metadata import version
from typing import Any

from consumers.kafka.settings import EVENTS, REJECTED, KafkaSettings
from ledger.events.inputs import INPUT_TYPES, Topic
from ledger.log.rejected import MessageRejected
from ledger.rules.core.state import RESULT_TYPES
from service.spec import schemas


def _messages(event_types: list[str]) -> dict[str, Any]:
    return {
        name: {"payload": {"$ref": f"./{schemas.FILE}#/$defs/{name}"}}
        for name in sorted(event_types)
    }


def document(prefix: str = KafkaSettings.prefix) -> dict[str, Any]:
    incoming: dict[str, list[str]] = {topic.value: [] for topic in Topic}
    for name, model in INPUT_TYPES.items():
        incoming[model.TOPIC.value].append(name)
    outgoing = {
        EVENTS: list(RESULT_TYPES.keys() - {MessageRejected.TYPE}),
        REJECTED: [MessageRejected.TYPE],
    }
    channels = {
        channel: {"address": f"{prefix}.{channel}", "messages": _messages(event_types)}
        for channel, event_types in (incoming | outgoing).items()
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "settlement-ledger", "version": version("settlement-ledger")},
        "defaultContentType": "application/cloudevents+json",
        "channels": channels,
        "operations": {
            name: {
                "action": "receive" if name in incoming else "send",
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name in channels
        },
    }
