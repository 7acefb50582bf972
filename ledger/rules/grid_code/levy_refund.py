"""GC 13.2.11: what a year's levy collected beyond the cost of interruptible load goes back."""

from collections import Counter
from dataclasses import dataclass, field

from ledger.numbers import euros, pro_rata
from ledger.periods import Year
from ledger.rules.clearing.payments.debts import debts
from ledger.rules.core.accounts import TSO
from ledger.rules.core.context import View
from ledger.rules.core.postings import Working
from ledger.rules.grid_code.accounts import INTERRUPTIBLE, MONTHLY_RUN, SECURITY_OF_SUPPLY
from ledger.rules.grid_code.supply_levy import LEVY, WITHHELD
from ledger.rules.grid_code.yearly_run import yearly_run
from ledger.rules.runs.differences import Posted
from ledger.rules.runs.kinds import RUN_KINDS, Calculation

RUN, ARTICLE = "supply_levy_refund", "GC 13.2.11"
FORMULA = (
    "group's part × own levy / group's levy; "
    "the groups share (collected − interruptible load) by levy"
)


@dataclass
class _LevyYear:
    """In cents.

    The two groups are the units levied here, and those that the RES operator levies.
    """

    # By group, and then by participant and unit with a tab between.
    levied: dict[str, Counter[str]] = field(
        default_factory=lambda: {LEVY: Counter(), WITHHELD: Counter()}
    )
    uncollected: int = 0
    interruptible_cost: int = 0


def _unpaid_invoices(view: View) -> Counter[tuple[str, str]]:
    """By month and participant. One that a default took over is unpaid until a payment names it."""
    unpaid: Counter[tuple[str, str]] = Counter()
    for debt in debts(view.state):
        invoice = debt.invoice
        if RUN_KINDS[invoice.run].family == MONTHLY_RUN:
            paid = sum(payment.amount for payment in debt.payments)
            unpaid[invoice.period, invoice.participant] += max(0, debt.principal_cents - paid)
    return unpaid


def _year_so_far(view: View, year: Year) -> _LevyYear:
    so_far = _LevyYear()
    unpaid = _unpaid_invoices(view)
    for month in year.months:
        levied_in_month: Counter[str] = Counter()
        for key, amount in Posted(view, RUN_KINDS[MONTHLY_RUN], month).whole.items():
            if key.account == INTERRUPTIBLE.name:
                so_far.interruptible_cost += amount
            if key.charge in so_far.levied:
                so_far.levied[key.charge][f"{key.participant}\t{key.entity or ''}"] -= amount
                levied_in_month[key.participant] -= amount
        # [A] What is unpaid of a month's invoices counts against its levy first.
        for participant, levy in levied_in_month.items():
            if levy > 0:
                so_far.uncollected += min(levy, unpaid[str(month), participant])
    return so_far


def _calculate(view: View, year: Year) -> Calculation:
    calculation = Calculation(year.span)
    so_far = _year_so_far(view, year)
    group_levies = {group: units.total() for group, units in so_far.levied.items()}
    collected = sum(group_levies.values()) - so_far.uncollected
    cost = max(so_far.interruptible_cost, 0)
    totals = {"collected (€)": euros(collected), "interruptible load (€)": euros(cost)}
    if so_far.uncollected:
        calculation.flags.append(
            f"{euros(so_far.uncollected)} of the levy is on unpaid invoices, and is not refunded"
        )
    # [A] Λ-Θ pays for Λ-Ι through the TSO, whose own balance does not change.
    funded = min(collected, cost)
    funding = Working(
        article="GC 11.2", formula="±min(collected, interruptible load)", values=totals
    )
    calculation.assess(TSO, SECURITY_OF_SUPPLY, "interruptible_funding", funded, funding)
    calculation.assess(TSO, INTERRUPTIBLE, "interruptible_funding", -funded, funding)
    if collected <= cost:
        return calculation
    for group, part in pro_rata(collected - cost, group_levies).items():
        unit_levies = so_far.levied[group]
        for unit, refund in pro_rata(part, unit_levies).items():
            participant, entity = unit.split("\t")
            values = {
                **totals,
                "group's part (€)": euros(part),
                "group's levy (€)": euros(group_levies[group]),
                "own levy (€)": euros(unit_levies[unit]),
            }
            working = Working(article=ARTICLE, formula=FORMULA, values=values)
            calculation.assess(
                participant,
                SECURITY_OF_SUPPLY,
                "levy_refund",
                refund,
                working,
                entity=entity or None,
            )
    return calculation


yearly_run(RUN, _calculate)
