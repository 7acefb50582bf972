"""Lodging a guarantee."""

from pydantic import Field

from ledger.events.fields import Day, Id, PositiveMoney
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.clearing.guarantees.lodged import Guarantee, Guarantees, Scope
from ledger.rules.clearing.guarantees.required import Requirements
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.refusals import ALREADY_EXISTS, WRONG_DATE, RefusalCode
from ledger.rules.register.participants import Participants

UNKNOWN_REQUIREMENT = RefusalCode(
    "unknown_requirement", "The participant has no such requirement in that scope."
)


class GuaranteeLodged(Decision):
    """A participant lodged a guarantee, on the day given or else that of the event. A renewal has a new id."""

    TYPE = "guarantee.lodged"
    TOPIC = Topic.CLEARING
    guarantee: Id
    participant: Id
    scope: Scope
    amount: PositiveMoney
    expires: Day
    on: Day | None = None
    requirement: Id | None = Field(
        None, description="The one it is for. A special guarantee has to name it."
    )

    def decide(self, context: Context) -> None:
        context.state[Participants].require(self.participant)
        if self.guarantee in context.state[Guarantees]:
            raise ALREADY_EXISTS(f"guarantee {self.guarantee} is already on record")
        if self.on and self.on > context.day:
            raise WRONG_DATE(
                f"the event is of {context.day}, before the day it was lodged, {self.on}"
            )
        required = context.state[Requirements].get(self.requirement or "")
        if self.requirement and not (
            required and (required.participant, required.scope) == (self.participant, self.scope)
        ):
            raise UNKNOWN_REQUIREMENT(
                f"{self.participant} has no {self.scope} requirement {self.requirement}"
            )
        fields = self.model_dump(include={"guarantee", "participant", "scope"})
        fields["special_for"] = self.requirement if required and required.special else None
        amount_cents, day = cents(self.amount), self.on or context.day
        context.emit(Guarantee(**fields, amount=amount_cents, lodged_on=day, expires=self.expires))
