"""GC 11.7, 11.10, 11.11: amounts that others work out, and that the statement takes as they are."""

from collections import Counter
from typing import Literal

from ledger.events.fields import Id, Number
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.periods import Month
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.context import View
from ledger.rules.core.facts import MonthFact
from ledger.rules.core.stored import latest_by
from ledger.rules.grid_code.accounts import MONTHLY_RUN, SYSTEM_USE
from ledger.rules.runs.advances import assess_advances
from ledger.rules.runs.kinds import Calculation


class GridAmountRecorded(MonthFact):
    """A month's amount on a Grid Code account; negative is a charge.

    Amounts with different references add up.
    """

    TYPE = "grid_amount.recorded"
    TOPIC = Topic.MARKET
    account: Literal[
        "inter_tso_losses",
        "system_use",
        "interconnection_rights",
        "flexibility",
        "interruptible_load",
    ]
    reference: Id
    entity: Id | None = None
    eur: Number


def assess(view: View, month: Month, calculation: Calculation) -> None:
    parts: dict[tuple[str, str, str | None], dict[str, int]] = {}
    for fact in latest_by(
        view, GridAmountRecorded, month.span, "participant", "account", "entity", "reference"
    ):
        parts.setdefault((fact.participant, fact.account, fact.entity), {})[fact.reference] = cents(
            fact.eur
        )
    system_use: Counter[str] = Counter()
    for (participant, account, entity), amounts in parts.items():
        calculation.assess_recorded(
            participant,
            ACCOUNTS[account],
            account,
            "GC 11.2",
            GridAmountRecorded.TYPE,
            amounts,
            entity,
        )
        if account == SYSTEM_USE.name:
            system_use[participant] += sum(amounts.values())
    assess_advances(view, MONTHLY_RUN, month, calculation, SYSTEM_USE, "GC 11.5.5", system_use)
