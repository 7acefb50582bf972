"""GC 13.2.11: what the year's levy collected beyond the cost of interruptible load goes back to those levied."""

from collections import Counter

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


def _year_so_far(view: View, year: Year) -> tuple[dict[str, Counter[str]], int, int]:
    """The levy by group and by participant and unit; what of it is uncollected; the interruptible load's cost."""
    unpaid: Counter[tuple[str, str]] = Counter()
    for debt in debts(view.state):
        if RUN_KINDS[debt.invoice.run].family == MONTHLY_RUN:
            # Also of an invoice that a default took over: it counts once a payment names it.
            paid = sum(own.amount for own in debt.payments)
            unpaid[debt.invoice.period, debt.invoice.participant] += max(
                0, debt.principal_cents - paid
            )
    levied: dict[str, Counter[str]] = {LEVY: Counter(), WITHHELD: Counter()}
    uncollected = cost = 0
    for month in year.months:
        in_month: Counter[str] = Counter()
        for key, amount in Posted(view, RUN_KINDS[MONTHLY_RUN], month).whole.items():
            cost += amount if key.account == INTERRUPTIBLE.name else 0
            if key.charge in levied:
                levied[key.charge][f"{key.participant}\t{key.entity or ''}"] -= amount
                in_month[key.participant] -= amount
        # [A] What is unpaid of a month's invoices counts against its levy first.
        uncollected += sum(
            min(amount, unpaid[str(month), name]) for name, amount in in_month.items() if amount > 0
        )
    return levied, uncollected, max(cost, 0)


def _calculate(view: View, year: Year) -> Calculation:
    calculation, (levied, uncollected, cost) = Calculation(year.span), _year_so_far(view, year)
    groups = {group: units.total() for group, units in levied.items()}
    collected = sum(groups.values()) - uncollected
    values = {"collected (€)": euros(collected), "interruptible load (€)": euros(cost)}
    if uncollected:
        calculation.flags.append(
            f"{euros(uncollected)} of the levy is on unpaid invoices, and is not refunded"
        )
    # [A] Λ-Θ pays for Λ-Ι through the TSO, whose own balance does not change.
    funding = Working(
        article="GC 11.2", formula="±min(collected, interruptible load)", values=values
    )
    for account, sign in ((SECURITY_OF_SUPPLY, 1), (INTERRUPTIBLE, -1)):
        calculation.assess(
            TSO, account, "interruptible_funding", sign * min(collected, cost), funding
        )
    if collected <= cost:
        return calculation
    for group, part in pro_rata(collected - cost, groups).items():
        for unit, refund in pro_rata(part, levied[group]).items():
            participant, entity = unit.split("\t")
            own = {
                "group's part (€)": part,
                "group's levy (€)": groups[group],
                "own levy (€)": levied[group][unit],
            }
            formula = "group's part × own levy / group's levy; the groups share (collected − interruptible load) by levy"
            working = Working(
                article=ARTICLE,
                formula=formula,
                values=values | {n: euros(a) for n, a in own.items()},
            )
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
