"""The deviation charges and the fee of each whole month, by the runs' own calculations."""

from dataclasses import dataclass, field

from ledger.periods import Month, Span
from ledger.reports.check.own_market import OWN
from ledger.reports.reconcile import Figure
from ledger.rules.balancing.fee import run as fee
from ledger.rules.core.context import View
from ledger.rules.core.refusals import RefusalError
from ledger.rules.runs.advances import ADVANCE, OFFSET
from ledger.rules.runs.kinds import RUN_KINDS, Assessed
from ledger.rules.runs.reliance import changed_rules, reliances


@dataclass
class MonthlyBill:
    month: Month
    assessed: dict[Figure, Assessed] = field(default_factory=dict)
    runs: list[str] = field(default_factory=list)  # those that could be worked out
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def monthly_bills(view: View, span: Span) -> list[MonthlyBill]:
    months = sorted({Month.of(day) for day in span.days})
    return [
        _monthly_bill(view, month)
        for month in months
        if span.first_day <= month.span.first_day and month.span.last_day <= span.last_day
    ]


def _monthly_bill(view: View, month: Month) -> MonthlyBill:
    bill = MonthlyBill(month)
    _add_run(view, bill, "non_compliance")
    rates = (fee.IMBALANCE_RATE, fee.ENERGY_RATE)
    if any(rate.in_force(view.state, month.day(1)).value is not None for rate in rates):
        _add_run(view, bill, fee.RUN)
    else:
        bill.notes.append(f"the fee of {month} needs --fee-imbalance-rate and --fee-energy-rate")
    return bill


def _add_run(view: View, bill: MonthlyBill, run: str) -> None:
    try:
        calculation = RUN_KINDS[run].calculate(view, bill.month)
    except RefusalError as refusal:
        bill.gaps.append(f"the {run} run of {bill.month} was not worked out: {refusal.reason}")
        return
    # An advance is no cost, and its offset would need the earlier months' statements.
    calculation.assessed = {
        key: assessed
        for key, assessed in calculation.assessed.items()
        if key.participant == OWN and key.charge not in (ADVANCE, OFFSET)
    }
    bill.runs.append(run)
    flags = calculation.flags + changed_rules(reliances(view, calculation, []))
    bill.notes += [flag.replace(f" of {OWN} ", " ") for flag in flags]
    for key, assessed in calculation.assessed.items():
        figure = Figure(None, key.entity or "", f"{key.account}/{key.charge}")
        bill.assessed[figure] = assessed if assessed.posted else assessed._replace(amount_cents=0)
