"""From a raw message to a valid event or a rejection.

Nothing a message holds makes `read` raise.
"""

from base64 import b64decode
from decimal import Decimal, InvalidOperation
from functools import cache
from typing import Any, TypeVar

import msgspec
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ledger.errors import UsageError
from ledger.events import limits
from ledger.events.fields import LimitError, read_instant, shown
from ledger.events.inputs import INPUT_TYPES, Envelope, Event, Headers, Message, Topic
from ledger.events.rejections import Rejection, RejectionCode

Model = TypeVar("Model", bound=BaseModel)
decode = msgspec.json.Decoder(float_hook=Decimal).decode
_encode = msgspec.json.Encoder(decimal_format="number").encode


class _UnreadableError(Exception):
    def __init__(self, code: RejectionCode, reason: str) -> None:
        self.code, self.reason = code, reason


def read(message: Message) -> Event | Rejection:
    try:
        body = _structured_body(message)
        document = _document(body)
        if "data_base64" in document and "data" not in document:
            body = _with_plain_data(document)
            document = _document(body)
        envelope = envelope_adapter(_known_type(document, message)).validator.validate_python(
            document
        )
    except _UnreadableError as error:
        return Rejection(error.code, error.reason, message)
    except ValidationError as error:
        problems = error.errors(include_url=False)
        return Rejection(_code(problems[0]), _sentences(problems), message)
    # Ids hold no control character, so the tab cannot be mistaken.
    identity = f"{envelope['source']}\t{envelope['id']}"
    data = envelope["data"]
    return Event(identity, envelope["time"], data, data.days(), body, message)


def validated(model: type[Model], data: object, *, strict_keys: bool = False) -> Model:
    """For values that a person typed, with the same checks and sentences as a message gets."""
    try:
        return model.model_validate(data, extra="forbid" if strict_keys else None)
    except ValidationError as error:
        raise UsageError(_sentences(error.errors(include_url=False))) from None


def intended_topic(message: Message) -> Topic | None:
    """The topic of a message's type, if that much of it can be read."""
    try:
        return INPUT_TYPES[_known_type(_document(_structured_body(message)), message)].TOPIC
    except _UnreadableError:
        return None


def as_structured(message: Message) -> bytes:
    """A rejected message with its readable `ce_` headers folded in, as far as that is possible."""
    readable = tuple(header for header in message.headers if _is_readable(header))
    try:
        return _structured_body(message._replace(headers=readable))
    except _UnreadableError:
        return message.value or b""


def _is_readable(header: tuple[str, bytes | None]) -> bool:
    try:
        _binary_attributes((header,))
    except _UnreadableError:
        return False
    return True


def same_content(body: bytes, other: bytes) -> bool:
    """Whether two events say the same, whatever their key order, spacing or spelling of numbers."""
    if body == other:
        return True
    one, two = decode(body), decode(other)
    return (
        one["type"] == two["type"]
        and read_instant(one["time"]) == read_instant(two["time"])
        and _same(one["data"], two["data"])
    )


def _same(one: Any, two: Any) -> bool:
    if isinstance(one, dict) and isinstance(two, dict):
        return one.keys() == two.keys() and all(_same(one[key], two[key]) for key in one)
    if isinstance(one, list) and isinstance(two, list):
        return len(one) == len(two) and all(map(_same, one, two))
    if type(one) is type(two):
        return bool(one == two)
    try:
        return Decimal(str(one)) == Decimal(str(two))
    except InvalidOperation:
        return False


def _structured_body(message: Message) -> bytes:
    value = message.value
    if not value:
        raise _UnreadableError(RejectionCode.EMPTY, "the message has no body")
    if len(value) > limits.MESSAGE_BYTES:
        reason = (
            f"the message has {message.size or len(value)} bytes; the limit is "
            f"{limits.MESSAGE_BYTES}"
        )
        raise _UnreadableError(RejectionCode.TOO_LARGE, reason)
    if not message.headers or not (attributes := _binary_attributes(message.headers)):
        return value
    # Read alone first, or a body such as `{}, "id": "x"` could rewrite the envelope around it.
    _document(value)
    return msgspec.json.encode({**attributes, "data": msgspec.Raw(value)})


def _with_plain_data(document: dict[str, Any]) -> bytes:
    """The log stores `data` as JSON, whichever way it came."""
    try:
        data = b64decode(document["data_base64"], validate=True)
    except (TypeError, ValueError):
        raise _UnreadableError(RejectionCode.INVALID_FIELD, "data_base64 is not base64") from None
    _document(data)
    attributes = {name: value for name, value in document.items() if name != "data_base64"}
    return _encode({**attributes, "data": msgspec.Raw(data)})


def _binary_attributes(headers: Headers) -> dict[str, str]:
    attributes = {}
    structured = False
    for name, value in headers:
        try:
            name.encode()
            text = None if value is None else value.decode()
        except UnicodeError:
            raise _UnreadableError(
                RejectionCode.HEADER, f"header {shown(name)} is not UTF-8"
            ) from None
        lowered = name.lower()
        if lowered == "content-type":
            structured = (text or "").lower().startswith("application/cloudevents")
        elif lowered.startswith("ce_"):
            if text is None:
                raise _UnreadableError(RejectionCode.HEADER, f"header {shown(name)} has no value")
            attributes[lowered[3:]] = text
    return {} if structured else attributes


def _document(body: bytes) -> dict[str, Any]:
    try:
        document = decode(body)
    except RecursionError:
        raise _too_deep() from None
    except (InvalidOperation, msgspec.ValidationError):
        raise _UnreadableError(RejectionCode.LIMIT, "a number is out of any range") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        try:
            body.decode()
        except UnicodeDecodeError as cause:
            raise _UnreadableError(
                RejectionCode.ENCODING, f"byte {cause.start} is not UTF-8"
            ) from None
        raise _UnreadableError(RejectionCode.JSON, f"the message is not JSON ({error})") from None
    if type(document) is not dict:
        raise _UnreadableError(RejectionCode.JSON, "the message must be a JSON object")
    if body.count(b"[") + body.count(b"{") > limits.NESTING_DEPTH:
        _check_depth(document)
    return document


def _check_depth(document: object) -> None:
    containers: list[Any] = [document]
    for _ in range(limits.NESTING_DEPTH):
        children: list[Any] = []
        for container in containers:
            children += container.values() if isinstance(container, dict) else container
        containers = [child for child in children if type(child) in (dict, list)]
    if containers:
        raise _too_deep()


def _too_deep() -> _UnreadableError:
    return _UnreadableError(
        RejectionCode.TOO_DEEP, f"the message nests over {limits.NESTING_DEPTH} levels"
    )


def _known_type(document: dict[str, Any], message: Message) -> str:
    name = document.get("type")
    if name is None:
        raise _UnreadableError(RejectionCode.MISSING_FIELD, "type is missing")
    if type(name) is not str or name not in INPUT_TYPES:
        raise _UnreadableError(
            RejectionCode.UNKNOWN_TYPE, f"type {shown(name)} is not an event the ledger takes"
        )
    if message.topic and message.topic is not (topic := INPUT_TYPES[name].TOPIC):
        reason = f"type {name} belongs on the {topic} topic, not on {message.topic}"
        raise _UnreadableError(RejectionCode.WRONG_TOPIC, reason)
    return name


@cache
def envelope_adapter(name: str) -> TypeAdapter[Envelope[Any]]:
    return TypeAdapter(Envelope[INPUT_TYPES[name]])  # type: ignore[valid-type]


def _code(problem: ErrorDetails) -> RejectionCode:
    if problem["type"] == "missing":
        return RejectionCode.MISSING_FIELD
    if problem["type"].endswith("too_long") or isinstance(
        problem.get("ctx", {}).get("error"), LimitError
    ):
        return RejectionCode.LIMIT
    return RejectionCode.INVALID_FIELD


def _sentences(problems: list[ErrorDetails]) -> str:
    return "; ".join(map(_sentence, problems[:5])).removeprefix(": ")


def _sentence(problem: ErrorDetails) -> str:
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{repr(part[:70])[1:-1]}"
        for part in problem["loc"]
    )
    field = "".join(parts).lstrip(".")
    match problem["type"]:
        case "missing":
            return f"{field} is missing"
        case "string_pattern_mismatch":
            return f"{field} must hold no control character, as {shown(problem['input'])} does"
        case "model_type":
            return f"{field} must be an object, not {shown(problem['input'])}"
        case "value_error":
            # A validator's message continues the field's name: with an index, a verb or a clause.
            text = str(problem["ctx"]["error"])
            if text.startswith("["):
                return field + text
            return f"{field} {text}" if text.startswith(("must", "is ")) else f"{field}: {text}"
    return (
        f"{field}: {problem['msg'][0].lower()}{problem['msg'][1:]}, not {shown(problem['input'])}"
    )
