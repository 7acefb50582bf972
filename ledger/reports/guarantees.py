"""Guarantees on a day: those lodged and required, and what leavers have to add."""

from datetime import date

from pydantic import BaseModel

from ledger.events.fields import Cents
from ledger.reports.books.open_items import require_known
from ledger.rules.clearing.guarantees.lodged import Guarantee, Guarantees
from ledger.rules.clearing.guarantees.required import Requirement, Requirements
from ledger.rules.core.state import State
from ledger.rules.grid_code.leavers_guarantee import leavers_guarantee
from ledger.rules.register.participants import Participants


class Lodged(Guarantee):
    expired: bool


class Required(Requirement):
    missing: Cents
    status: str


class Leaver(BaseModel):
    participant: str
    last_day: date
    amount: Cents


class GuaranteeStanding(BaseModel):
    lodged: list[Lodged]
    required: list[Required]
    leavers: list[Leaver]


def guarantees_on(state: State, day: date, participant: str | None = None) -> GuaranteeStanding:
    require_known(state, participant)
    standing = GuaranteeStanding(lodged=[], required=[], leavers=[])
    for guarantee in state[Guarantees].values():
        if participant in (None, guarantee.participant):
            standing.lodged.append(Lodged(**dict(guarantee), expired=guarantee.expires < day))
    for requirement in state[Requirements].values():
        if participant in (None, requirement.participant):
            missing, status = (
                requirement.missing_cents(state, day),
                requirement.status_on(state, day),
            )
            standing.required.append(Required(**dict(requirement), missing=missing, status=status))
    for name, registered in state[Participants].items():
        last_day = registered.last_active_day or registered.proposed_last_day
        is_leaving = last_day and not registered.departed and participant in (None, name)
        if last_day and is_leaving and (amount := leavers_guarantee(state, name, last_day)):
            standing.leavers.append(Leaver(participant=name, last_day=last_day, amount=amount))
    return standing
