"""Results, and the state that they add up to. Only a result changes the state."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, ClassVar, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from ledger.rules.core.versions import RULES_VERSION

Part = TypeVar("Part")
RESULT_TYPES: dict[str, type["Result"]] = {}
# By version: what turns a state of that version into one of the next.
CARRY_OVER: dict[int, Callable[["State"], None]] = {}


class Record(BaseModel):
    """A value inside a result."""

    model_config = ConfigDict(defer_build=True, json_schema_serialization_defaults_required=True)


def added_later(default: Any, description: str) -> Any:
    """A field that is left out while it has its default, so that older results keep their bytes."""
    return Field(default, description=description, exclude_if=lambda value: value == default)


class Result(Record):
    """The `data` of an event out. Setting TYPE makes a subclass known to the ledger."""

    TYPE: ClassVar[str]
    # For a result that is something's whole record, the field that says whose.
    RECORD_OF: ClassVar[str | None] = None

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

    def takes_back(self) -> int | None:
        """The position of the decision that this result reverses."""
        return None

    def apply(self, state: "State") -> None:
        """Change the state. Most results only inform."""


class Decided(NamedTuple):
    """A decision in the log, with those of its results that are not filed under a period."""

    position: int
    rules_version: int
    day: date
    results: list[Result]


class State:
    """What decisions are checked against. Each subject keeps its own part, found by its class.

    The parts are the sum of the decisions that stand. Nothing is ever subtracted from them: after
    a reversal they are added up again.
    """

    def __init__(self) -> None:
        self.rules_version = RULES_VERSION
        self.history: list[Decided] = []
        # By the position of each reversed decision, that of its reversal.
        self.reversals: dict[int, int] = {}
        self._parts: dict[type, Any] = {}
        self._is_stale = False

    def __getitem__(self, part: type[Part]) -> Part:
        if self._is_stale:
            self._add_up_again()
        if part not in self._parts:
            self._parts[part] = part()
        its_part: Part = self._parts[part]
        return its_part

    def adopt(self, rules_version: int) -> None:
        """Make this a state for that version of the rules. It never goes back to an earlier one."""
        if not self.history:
            self.rules_version = rules_version
        while self.rules_version < rules_version:
            self.rules_version += 1
            if not self._is_stale:
                CARRY_OVER[self.rules_version - 1](self)

    def begin(self, position: int, day: date) -> None:
        """The results that follow are those of the decision at this position."""
        self.history.append(Decided(position, self.rules_version, day, []))

    def take(self, result: Result) -> None:
        if result.filed_under():
            return
        decided = self.history[-1]
        decided.results.append(result)
        if reversed_position := result.takes_back():
            self.reversals[reversed_position] = decided.position
            self._is_stale = True
        elif not self._is_stale:
            result.apply(self)

    def abandon(self) -> None:
        """Forget the last decision, and whatever it has emitted."""
        for result in self.history.pop().results:
            self.reversals.pop(result.takes_back() or 0, None)
            self._is_stale = True

    def redo(self, decided: Decided) -> None:
        self.adopt(decided.rules_version)
        self.begin(decided.position, decided.day)
        for result in decided.results:
            self.take(result)

    def void_positions(self) -> set[int]:
        """Those of the reversed decisions and of their reversals, which cancel out."""
        return {*self.reversals, *self.reversals.values()}

    def standing(self) -> Iterator[Decided]:
        void = self.void_positions()
        return (decided for decided in self.history if decided.position not in void)

    def _add_up_again(self) -> None:
        again = State()
        for decided in self.standing():
            again.redo(decided)
        again.adopt(self.rules_version)
        self._parts = again._parts
        self._is_stale = False
