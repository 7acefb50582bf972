"""Guarantees Manual 7: a leaver's guarantee for the half-years before 1 November 2020 that are still open."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from ledger.events.fields import SHORT_LIST, Cents, Flag, Id, Number
from ledger.numbers import MICRO, cents, divide, euros, micros
from ledger.periods import DAY, months_after
from ledger.rules.clearing.guarantees.required import Requirement, Requiring
from ledger.rules.core.context import Context
from ledger.rules.core.postings import Working
from ledger.rules.register.participants import Participants

LEAST_CENTS, LEAST_MONTHS, HIGHEST = 500_000, 24, 3
Voltage = Literal["mv", "lv"]


class Peer(BaseModel):
    """The percentage by which a peer's final settlement differed from its initial one."""

    peer: Id
    voltage: Voltage
    change_percent: Number
    newcomer: Flag = False


class HalfYearResult(BaseModel):
    """In euros; positive is what the participant had to pay."""

    half_year: Annotated[str, Field(pattern=r"^(19[0-9]{2}|20[01][0-9]|2020)-H[12]$")]
    voltage: Voltage
    initial: Number
    interim: Number | None = None
    interim_paid: Flag = False


class SpecialGuarantee(BaseModel):
    mv_factor_percent: Cents
    lv_factor_percent: Cents
    before_reduction: Cents
    reduction: Cents
    amount: Cents


class Tables(BaseModel):
    peers: Annotated[list[Peer], SHORT_LIST]
    results: Annotated[list[HalfYearResult], SHORT_LIST]

    @model_validator(mode="after")
    def _are_complete(self) -> Self:
        if len({(own.half_year, own.voltage) for own in self.results}) < len(self.results):
            raise ValueError("results names a half-year and voltage twice")
        if len({(own.peer, own.voltage) for own in self.peers}) < len(self.peers):
            raise ValueError("peers names a peer and voltage twice")
        for voltage in sorted({own.voltage for own in self.results}):
            if not self._changes(voltage):
                raise ValueError(f"peers has nobody to set the {voltage} factor")
        return self

    def _changes(self, voltage: Voltage) -> list[int]:
        peers = (
            own
            for own in self.peers
            if own.voltage == voltage and not (own.newcomer and voltage == "lv")
        )
        return sorted(micros(own.change_percent) for own in peers)[-HIGHEST:]

    def _factor(self, voltage: Voltage) -> int:
        """In hundredths of a percent: the mean of the three highest changes, or [A] of as many as there are."""
        changes = self._changes(voltage)
        return divide(sum(changes), len(changes) * MICRO // 100) if changes else 0

    def special_guarantee(self) -> SpecialGuarantee:
        before = divide(
            sum(self._factor(own.voltage) * cents(own.initial) for own in self.results), 100 * 100
        )
        paid = (
            cents(own.interim) - cents(own.initial)
            for own in self.results
            if own.interim and own.interim_paid
        )
        reduction = sum(debit for debit in paid if debit > 0)
        return SpecialGuarantee(
            mv_factor_percent=self._factor("mv"),
            lv_factor_percent=self._factor("lv"),
            before_reduction=before,
            reduction=reduction,
            amount=max(before - reduction, LEAST_CENTS),
        )


class SpecialGuaranteeRequired(Requiring, Tables):
    """Works out a leaver's special guarantee, and requires it for two years from its leaving, or else from `due`."""

    TYPE = "guarantee.special_required"

    def decide(self, context: Context) -> None:
        self._check(context)
        found, leaver = self.special_guarantee(), context.state[Participants][self.participant]
        last_day = leaver.last_active_day or leaver.proposed_last_day
        formula = f"max(Σ factor × initial result − reduction, {euros(LEAST_CENTS)})"
        context.emit(
            Requirement(
                **self.model_dump(include={"requirement", "participant"}),
                due=self.due,
                scope="grid_code",
                amount=found.amount,
                lasting_until=months_after(last_day + DAY if last_day else self.due, LEAST_MONTHS),
                special=True,
                working=Working(
                    article="Guarantees Manual 7",
                    formula=formula,
                    values=found.model_dump(mode="json"),
                ),
            )
        )
