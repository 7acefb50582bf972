"""What a rule may look at, and where it leaves its results."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, ClassVar, Protocol, TypeVar

from ledger.events.inputs import Input
from ledger.events.reading import decode
from ledger.periods import Span, Term, market_day
from ledger.rules.core.state import Result, State

# Raise this when a change alters the results of any past input, and branch on
# `View.rules_version`, so that old decisions still replay and are explained as they were made.
RULES_VERSION = 1

Stored = tuple[int, bytes]  # a position and the event at it
AnyResult = TypeVar("AnyResult", bound=Result)


class Archive(Protocol):
    """The bulk of the log, up to a position."""

    def facts(self, types: Collection[str], span: Span, upto: int) -> Iterable[Stored]:
        """Facts that cover a day of the span, in any order."""

    def details(self, types: Collection[str], period: str, upto: int) -> Iterable[Stored]:
        """Results filed under a period, in log order."""

    def fact_days(self, upto: int) -> Span | None:
        """From the first day that any fact covers to the last."""


@dataclass
class View:
    """The ledger as it stood at a position."""

    state: State
    archive: Archive
    upto: int
    rules_version: int = field(default=RULES_VERSION, kw_only=True)
    parameters_used: dict[str, list[str]] = field(default_factory=dict, kw_only=True)
    # What a rule has worked out from this view, for others that need the same.
    worked_out: dict[object, Any] = field(default_factory=dict, kw_only=True)

    def details(self, kind: type[AnyResult], term: Term) -> Iterator[AnyResult]:
        for _, body in self.archive.details([kind.TYPE], str(term), self.upto):
            yield kind.model_validate(decode(body)["data"])


@dataclass
class Context(View):
    """The view of one decision, which stands at the position after `upto`."""

    time: datetime
    results: list[Result] = field(default_factory=list)

    @property
    def position(self) -> int:
        return self.upto + 1

    @property
    def day(self) -> date:
        return market_day(self.time)

    def emit(self, *results: Result) -> None:
        self.results.extend(results)


class Decision(Input):
    """An event that is checked against the state, and may be refused."""

    # Whether it has to wait for the facts that were published before it.
    READS_FACTS: ClassVar[bool] = False

    def decide(self, context: Context) -> None:
        """Emit at least one result, or raise a refusal. The state itself is left as it is."""
        raise NotImplementedError
