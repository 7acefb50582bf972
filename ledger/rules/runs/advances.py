"""Art. 104.13(δ), GC 11.5.5: the run for M charges an advance for M+2, and credits M's."""

from collections.abc import Mapping

from ledger.numbers import euros
from ledger.periods import Month
from ledger.rules.core.accounts import Account
from ledger.rules.core.context import View
from ledger.rules.core.postings import Working
from ledger.rules.register.participants import Participants
from ledger.rules.runs.differences import Posted
from ledger.rules.runs.kinds import RUN_KINDS, Calculation
from ledger.rules.runs.results import Runs

ADVANCE, OFFSET = "advance", "advance_offset"


def assess_advances(
    view: View,
    run: str,
    month: Month,
    calculation: Calculation,
    account: Account,
    article: str,
    due: Mapping[str, int],
) -> None:
    """`due` is the month's own amount for each participant."""

    def assess(charge: str, amounts: Mapping[str, int], formula: str, sign: int = 1) -> None:
        for participant, amount_cents in amounts.items():
            working = Working(
                article=article, formula=formula, values={"amount (€)": euros(amount_cents)}
            )
            calculation.assess(participant, account, charge, sign * amount_cents, working)

    def charged_by(earlier: Month) -> Mapping[str, int]:
        return Posted(view, RUN_KINDS[run], earlier).by_participant(account.name, ADVANCE)

    ahead = month + 2
    gone = {
        name
        for name, participant in view.state[Participants].items()
        if participant.left_before(ahead.day(1))
    }
    if view.state[Runs].of(ahead, run):
        # [A] A change to it now would never be offset.
        formula = f"the advance for {ahead} as first charged, since that month is settled"
        assess(ADVANCE, charged_by(month), formula)
    else:
        staying = {name: amount for name, amount in due.items() if name not in gone}
        assess(ADVANCE, staying, f"an advance for {ahead}, equal to the amount for {month}")
    assess(
        OFFSET,
        charged_by(month - 2),
        f"−(the advance for {month}, charged with {month - 2})",
        sign=-1,
    )
