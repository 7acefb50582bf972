"""Art. 104.12, 106: the monthly run, which the TSO invoices itself."""

from ledger.periods import Month
from ledger.rules.balancing.accounts import NON_COMPLIANCE
from ledger.rules.balancing.non_compliance import demand, res
from ledger.rules.calendar import timetable
from ledger.rules.clearing.payments.invoices import invoicing
from ledger.rules.core.context import View
from ledger.rules.core.gaps import Gaps
from ledger.rules.market.quantities import Quantities
from ledger.rules.runs.admission import again_only_on_authority
from ledger.rules.runs.kinds import Calculation, RunKind


def _calculate(view: View, month: Month) -> Calculation:
    quantities = Quantities(view, month.span)
    calculation = Calculation(month.span)
    gaps = Gaps(month.span)
    quantities.note_unowned(gaps)
    demand.assess(view, month, quantities, calculation, gaps)
    res.assess(view, month, quantities, calculation, gaps)
    gaps.refuse_any(str(month))
    return calculation


RunKind(
    name="non_compliance",
    term=Month,
    admit=again_only_on_authority,
    calculate=_calculate,
    follow_up=invoicing(interest_to=NON_COMPLIANCE),
    routine=True,
    deadlines=timetable.non_compliance,
)
