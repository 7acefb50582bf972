"""GC 11.6: guarantees; what the balancing market can spare of στ; Λ-Ζ; then cycles. [A] The order of the last two."""

from collections import Counter
from datetime import date

from ledger.numbers import MICRO, cents, divide, euros, pro_rata
from ledger.periods import Span
from ledger.rules.calendar.workdays import Calendar
from ledger.rules.core.accounts import NON_COMPLIANCE
from ledger.rules.core.context import View
from ledger.rules.core.parameters import Parameter, require
from ledger.rules.core.postings import Balances
from ledger.rules.core.state import Result
from ledger.rules.deficits import regimes
from ledger.rules.deficits.case import Amounts
from ledger.rules.deficits.regimes import Claim, Layer, Regime, Room
from ledger.rules.grid_code.accounts import GRID_CODE, GRID_NON_COMPLIANCE
from ledger.rules.payments.interest import debts
from ledger.rules.runs.kinds import RUN_KINDS, same_family
from ledger.rules.runs.results import Runs

CLEARING_HOUSE_OPERATES = Parameter(
    "clearing_house_operates", "Whether the balancing market has a clearing house.", range="yes or no"
)
PREFUNDED = Parameter("prefunded_resources", "Euros of στ that are set aside for the clearing house.")


class GuaranteesApplied(Result):
    """How a draw on guarantees is spread over the Grid Code accounts that the defaulter's unpaid invoices are for."""

    TYPE = "deficit.guarantees_applied"
    case: str
    accounts: Amounts


def _spread_over_accounts(claim: Claim, drawn_cents: int) -> None:
    state, name = claim.context.state, claim.case.defaulter
    unpaid = {
        (debt.invoice.period, RUN_KINDS[debt.invoice.run].family)
        for debt in debts(state)
        if debt.invoice.participant == name and debt.unpaid_cents(claim.day) > 0
    }
    owed: Counter[str] = Counter()
    for period, family in unpaid:
        for run in same_family(state[Runs][period], RUN_KINDS[family]):
            owed.subtract(run.totals.get(name, {}))
    if owed := Counter({own.name: owed[own.name] for own in GRID_CODE.accounts if owed[own.name] > 0}):
        claim.context.emit(GuaranteesApplied(case=claim.case.case, accounts=pro_rata(drawn_cents, owed)))


def _has_clearing_house(view: View, day: date) -> bool:
    require(view, day, CLEARING_HOUSE_OPERATES)
    return CLEARING_HOUSE_OPERATES.use(view, day) == "yes"


def _spare_of_non_compliance(claim: Claim) -> Room:
    context, drawn = claim.context, regimes.drawn_already(claim, "non_compliance")
    balance = context.state[Balances].of_account(NON_COMPLIANCE) + drawn
    if _has_clearing_house(context, claim.day):
        kept = cents(PREFUNDED.decimal(context, claim.day))
    else:
        kept = divide(regimes.COVER_SHARE.micros(context, claim.day) * max(balance, 0), MICRO)
    values = {"στ's balance (€)": balance, "kept for the balancing market (€)": kept, "drawn before (€)": drawn}
    return balance - kept - drawn, {name: euros(amount) for name, amount in values.items()}


def _all_of_grid_non_compliance(claim: Claim) -> Room:
    balance = claim.context.state[Balances].of_account(GRID_NON_COMPLIANCE)
    return balance, {"Λ-Ζ's balance (€)": euros(balance)}


def _basis(view: View, day: date) -> Span:
    return (regimes.CLEARING_HOUSE if _has_clearing_house(view, day) else regimes.NO_CLEARING_HOUSE).basis(view, day)


Regime(
    "grid_code",
    "GC 11.6",
    GRID_CODE,
    (
        regimes.guarantees_layer("grid_code", _spread_over_accounts),
        Layer("non_compliance", _spare_of_non_compliance, fund=NON_COMPLIANCE),
        Layer("grid_non_compliance", _all_of_grid_non_compliance, fund=GRID_NON_COMPLIANCE),
    ),
    _basis,
    termination_day=lambda view, day: view.state[Calendar].working_days_after(day, 5),
)
