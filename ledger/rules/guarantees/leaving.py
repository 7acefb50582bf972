"""Guarantees are a condition of leaving (art. 7, 112.1). [A] A shortfall is warned of, not refused."""

from collections.abc import Iterator
from datetime import date
from typing import get_args

from ledger.numbers import euros
from ledger.periods import DAY, months_after
from ledger.rules.core.context import Context
from ledger.rules.core.state import State
from ledger.rules.grid_code.accounts import GRID_CODE, MONTHLY_RUN
from ledger.rules.guarantees.lodged import Guarantees, Scope
from ledger.rules.guarantees.required import Requirements
from ledger.rules.register.conditions import ACCEPTANCE_WARNINGS
from ledger.rules.register.participants import Participant
from ledger.rules.runs.results import Runs


def leavers_guarantee(state: State, participant: str, last_day: date) -> int:
    """Guarantees Manual 6: for one that leaves in the last two months of its guarantee's term.

    It is the highest monthly total of the last settled quarter, read [A] as the last three months settled.
    """
    ordinary = (own for own in state[Guarantees].usable(participant, "grid_code", last_day) if not own.special_for)
    expires = max((own.expires for own in ordinary), default=None)
    if expires is None or months_after(last_day + DAY, 2) <= expires:
        return 0
    names = {account.name for account in GRID_CODE.accounts}
    months = sorted({run.period for run in state[Runs].named(MONTHLY_RUN)})[-3:]
    totals = (
        -sum(
            amount
            for run in state[Runs][month]
            for name, amount in run.totals.get(participant, {}).items()
            if name in names
        )
        for month in months
    )
    return max([0, *totals])


def guarantees_outstanding(context: Context, participant: Participant, last_day: date) -> Iterator[str]:
    state, name = context.state, participant.participant
    if not any(state[Guarantees].usable(name, scope, last_day) for scope in get_args(Scope)):
        yield f"no guarantee is on record for {last_day}"
    if amount := leavers_guarantee(state, name, last_day):
        yield f"its Grid Code guarantee is about to end, so it has to lodge a leaver's guarantee of {euros(amount)}"
    for own in state[Requirements].values():
        if own.participant == name and (missing := own.missing_cents(state, context.day)):
            yield f"{euros(missing)} of guarantee {own.requirement} is missing"


ACCEPTANCE_WARNINGS.append(guarantees_outstanding)
