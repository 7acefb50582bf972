"""Two requests of Kafka's protocol that aiokafka lacks."""

# mypy: allow-subclassing-any

from io import BytesIO
from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int8,
    Int16,
    Int32,
    Schema,
    String,
    TaggedFields,
)

TOPIC_RESOURCE = 2
_SET = 0
_TEXT = String("utf-8")
_COMPACT_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)


class _Uuid:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(16)


class _MetadataResponse(Response):
    API_KEY, API_VERSION = 3, 10
    _PARTITION = Schema(
        ("error_code", Int16),
        ("partition", Int32),
        ("leader", Int32),
        ("leader_epoch", Int32),
        ("replicas", CompactArray(Int32)),
        ("in_sync", CompactArray(Int32)),
        ("offline", CompactArray(Int32)),
        _TAGS,
    )
    _TOPIC = Schema(
        ("error_code", Int16),
        ("name", _COMPACT_TEXT),
        ("id", _Uuid),
        ("is_internal", Boolean),
        ("partitions", CompactArray(_PARTITION)),
        ("operations", Int32),
        _TAGS,
    )
    _BROKER = Schema(
        ("node", Int32), ("host", _COMPACT_TEXT), ("port", Int32), ("rack", _COMPACT_TEXT), _TAGS
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(_BROKER)),
        ("cluster_id", _COMPACT_TEXT),
        ("controller", Int32),
        ("topics", CompactArray(_TOPIC)),
        ("operations", Int32),
        _TAGS,
    )


class _MetadataRequest(RequestStruct):
    API_KEY = 3
    API_VERSION = 10
    FLEXIBLE_VERSION = True
    RESPONSE_TYPE = _MetadataResponse
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Uuid), ("name", _COMPACT_TEXT), _TAGS)),
        ("create_topics", Boolean),
        ("with_cluster_operations", Boolean),
        ("with_topic_operations", Boolean),
        _TAGS,
    )


class MetadataRequest(Request[_MetadataRequest]):
    """With each topic's id, which tells a topic from an earlier one of its name.

    It creates no topic.
    """

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, struct: Any) -> Any:
        return struct([(bytes(16), name, {}) for name in self._topics], False, False, False, {})


class _SetConfigResponse(Response):
    API_KEY, API_VERSION = 44, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "resources",
            Array(("error_code", Int16), ("message", _TEXT), ("type", Int8), ("name", _TEXT)),
        ),
    )


class _SetConfigRequest(RequestStruct):
    API_KEY = 44
    API_VERSION = 0
    RESPONSE_TYPE = _SetConfigResponse
    _CHANGES = Array(("name", _TEXT), ("operation", Int8), ("value", _TEXT))
    SCHEMA = Schema(
        ("resources", Array(("type", Int8), ("name", _TEXT), ("changes", _CHANGES))),
        ("validate_only", Boolean),
    )


class SetConfigRequest(Request[_SetConfigRequest]):
    """IncrementalAlterConfigs.

    The older AlterConfigs would reset every other setting of the topic.
    """

    API_KEY = 44

    def __init__(self, topic: str, name: str, value: str) -> None:
        self._resource = (TOPIC_RESOURCE, topic, [(name, _SET, value)])

    def build(self, struct: Any) -> Any:
        return struct([self._resource], False)
