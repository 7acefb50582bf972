"""An input event, as a report cites it."""

from decimal import Decimal

from pydantic import BaseModel

from ledger.events.inputs import INPUT_TYPES
from ledger.events.reading import decode
from ledger.rules.core.facts import Fact


class InputEvent(BaseModel):
    """A participant gets only the position and type of an event that is not its own."""

    position: int
    type: str
    source: str | None
    id: str | None
    about: str | None
    revision: int | None


def input_event(position: int, body: bytes) -> InputEvent:
    event = decode(body)
    kind = INPUT_TYPES[event["type"]]
    about = revision = None
    if issubclass(kind, Fact):
        about = event["data"][kind.KEY]
        revision = int(Decimal(event["data"].get("revision", 1)))
    return InputEvent(
        position=position,
        type=kind.TYPE,
        source=event["source"],
        id=event["id"],
        about=about,
        revision=revision,
    )
