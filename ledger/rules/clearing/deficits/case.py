"""A deficit case. A decision changes a copy of it, and emits that copy as its last result.

Each euro is in one place: loss + surplus + held = cover − replenished + borne + open + uncovered +
recovered.
"""

from collections import Counter
from datetime import date
from typing import Literal

from pydantic import Field, computed_field

from ledger.events.fields import Cents, Micros
from ledger.periods import Span
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.core.state import Record, Result, State

UNKNOWN_CASE = RefusalCode("unknown_case", "No default was declared under this case id.")

Amounts = dict[str, Cents]


def add_to(amounts: Amounts, key: str, amount_cents: int) -> None:
    """Zero entries are left out."""
    amounts[key] = amounts.get(key, 0) + amount_cents
    if not amounts[key]:
        del amounts[key]


class Cycle(Record):
    cycle: int
    first_cycle: int = Field(description="The cycle that began sharing this part of the loss.")
    amount: Cents
    shares: Amounts
    closed: bool = False
    unpaid: Amounts = Field({}, description="As reported when the cycle closed.")
    owing: Amounts = Field({}, description="Unpaid, and neither paid late nor cancelled.")
    paid: Amounts = {}
    borne: Amounts = Field({}, description="Paid, and not had back.")


class Held(Record):
    """Money that came while a cycle was open.

    `unpaid_in` is the cycle that a late payment is for.
    """

    amount: Cents
    unpaid_in: int | None


class Case(Result):
    """A case's whole record, after any change."""

    TYPE = "deficit.updated"
    case: str
    defaulter: str
    regime: str
    on: date
    loss: Cents = 0
    recognised: Cents = Field(
        0, description="The part of the loss that was not in the defaulter's balance."
    )
    runs_accounted_for: Cents = Field(
        0, description="The defaulter's total from runs that the loss reflects."
    )
    reported_cover: Amounts = {}
    cover: Amounts = {}
    cycles: list[Cycle] = []
    uncovered: Cents = 0
    recovered: Cents = 0
    refunds: Amounts = {}
    replenished: Amounts = {}
    held: list[Held] = []
    surplus: Cents = 0
    costs: Amounts = {}
    flags: list[str] = []

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> Literal["open", "covered", "uncovered"]:
        if self.open_cycle:
            return "open"
        return "uncovered" if self.uncovered else "covered"

    @property
    def open_cycle(self) -> Cycle | None:
        return self.cycles[-1] if self.cycles and not self.cycles[-1].closed else None

    def still_drawn(self, layer: str) -> int:
        return self.cover.get(layer, 0) - self.replenished.get(layer, 0)

    def total(
        self, field: Literal["owing", "paid", "borne"], cycles: list[Cycle] | None = None
    ) -> dict[str, int]:
        """By participant, over the cycles given or else all."""
        sums: Counter[str] = Counter()
        for cycle in self.cycles if cycles is None else cycles:
            sums.update(getattr(cycle, field))
        return dict(sorted(sums.items()))

    def apply(self, state: State) -> None:
        state[Cases][self.case] = self


class Cases(dict[str, Case]):
    def copy_of(self, case: str) -> Case:
        if case not in self:
            raise UNKNOWN_CASE(f"there is no case {case}")
        return self[case].model_copy(deep=True)

    def including(self, changed: Case) -> list[Case]:
        return list({**self, changed.case: changed}.values())


class Weight(Record):
    offtake_mwh: Micros
    entities: list[str]
    read_upto: int


class Basis(Result):
    """The customer offtake by which a case is shared. Revised metering never changes it."""

    TYPE = "deficit.basis_frozen"
    case: str
    first_day: date
    last_day: date
    weights: dict[str, Weight]
    waiting: list[str] = Field(
        description="Had gaps and bore no share. Each is frozen when it first does."
    )

    @property
    def span(self) -> Span:
        return Span(self.first_day, self.last_day)

    def apply(self, state: State) -> None:
        state[Bases][self.case] = self


class Bases(dict[str, Basis]):
    """By case."""
