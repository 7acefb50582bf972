"""Results, and the state that they add up to. Only a result changes the state."""

from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

Part = TypeVar("Part")
RESULT_TYPES: dict[str, type["Result"]] = {}


class State:
    """What decisions are checked against. Each subject keeps its own part, found by its class."""

    def __init__(self) -> None:
        self._parts: dict[type, Any] = {}

    def __getitem__(self, part: type[Part]) -> Part:
        if part not in self._parts:
            self._parts[part] = part()
        its_part: Part = self._parts[part]
        return its_part


class Record(BaseModel):
    """A value inside a result."""

    model_config = ConfigDict(defer_build=True, json_schema_serialization_defaults_required=True)


class Result(Record):
    """The `data` of an event out. Setting TYPE makes a subclass known to the ledger."""

    TYPE: ClassVar[str]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "TYPE" in vars(cls):
            RESULT_TYPES[cls.TYPE] = cls

    def subject(self) -> str | None:
        """The participant whose event this is, and who may see it. None for the market's own."""
        return getattr(self, "participant", None)

    def filed_under(self) -> str | None:
        """The period, for the bulk of a run, which is read on demand and is not in the state."""
        return None

    def apply(self, state: State) -> None:
        """Change the state. Most results only inform."""
