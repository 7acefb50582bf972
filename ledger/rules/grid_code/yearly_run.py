"""What the Grid Code's two yearly runs have in common."""

from collections.abc import Callable
from functools import partial

from ledger.periods import Year
from ledger.rules.clearing.payments.invoices import invoicing
from ledger.rules.core.context import View
from ledger.rules.grid_code import timetable
from ledger.rules.grid_code.accounts import GRID_NON_COMPLIANCE, MONTHLY_RUN
from ledger.rules.runs.admission import again_only_on_authority, require_run
from ledger.rules.runs.kinds import Calculation, RunKind
from ledger.rules.runs.results import Run


def yearly_run(
    name: str,
    calculate: Callable[[View, Year], Calculation],
    check: Callable[[View, Year], None] | None = None,
) -> None:
    def admit(view: View, year: Year, earlier: list[Run], authority: str | None) -> None:
        require_run(view, year.months[-1], MONTHLY_RUN, f"the year's {name} run")
        if check:
            check(view, year)
        again_only_on_authority(view, year, earlier, authority)

    RunKind(
        name=name,
        term=Year,
        admit=admit,
        calculate=calculate,
        deadlines=partial(timetable.yearly, name),
        follow_up=invoicing(interest_to=GRID_NON_COMPLIANCE),
    )
