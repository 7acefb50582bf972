"""Guarantees are a condition of leaving (art. 7, 112.1). [A] A shortfall is warned of, not refused."""

from collections.abc import Iterator
from datetime import date

from ledger.rules.core.context import Context
from ledger.rules.guarantees.lodged import Guarantees
from ledger.rules.register.conditions import ACCEPTANCE_WARNINGS
from ledger.rules.register.participants import Participant


def guarantee_on_record(context: Context, participant: Participant, last_day: date) -> Iterator[str]:
    guarantees, name = context.state[Guarantees], participant.participant
    if not any(guarantees.usable(name, scope, last_day) for scope in ("balancing", "grid_code")):
        yield f"no guarantee is on record for {last_day}"


ACCEPTANCE_WARNINGS.append(guarantee_on_record)
