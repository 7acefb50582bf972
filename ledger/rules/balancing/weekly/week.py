"""A week, worked out from its facts. α + β + γ + δ + ε is zero in every period."""

from collections import defaultdict
from collections.abc import Iterator
from operator import add

from ledger.periods import Week
from ledger.rules.balancing.accounts import BALANCING_CAPACITY, IMBALANCES, UPLIFT
from ledger.rules.balancing.weekly import capacity, energy, imbalance, uplift
from ledger.rules.core.accounts import TSO, Account
from ledger.rules.core.context import View
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.series import read_series
from ledger.rules.market.events import SystemCostRecorded
from ledger.rules.market.offtake import offtake_by_period
from ledger.rules.market.prices import Prices
from ledger.rules.market.quantities import Quantities
from ledger.rules.market.sharing import charge_to_offtake
from ledger.rules.register.entities import Holding
from ledger.rules.runs.kinds import Calculation


class SettledWeek:
    def __init__(self, view: View, week: Week) -> None:
        self.span = span = week.span
        self.quantities = Quantities(view, span)
        self.prices = Prices(view, self.quantities)
        self.awards = capacity.read_awards(view, span)
        self.costs = read_series(view, SystemCostRecorded, span)
        self.offtake_wh = offtake_by_period(self.quantities.holdings, self.quantities.metered, span)
        self.calculation = Calculation(span)
        # By account and by kind of system cost.
        self.paid_cents: defaultdict[str, list[int]] = defaultdict(self._zeros)
        self._gaps = Gaps(span)

        self._check_inputs()
        self._pay_entities()
        self._pay_system_costs()
        self._charge_uplifts()
        self._gaps.refuse_any(str(week))
        if not self.quantities.holdings:
            self.calculation.flags.append(f"no entity was active in {week}")

    def _zeros(self) -> list[int]:
        return [0] * self.span.length

    def _check_inputs(self) -> None:
        self.quantities.note_missing(self._gaps, self.quantities.holdings)
        self.quantities.note_unowned(self._gaps)
        for entity, awards in self.awards.items():
            self.quantities.note_inactive(self._gaps, entity, "reserve capacity", awards)

    def _pay_entities(self) -> None:
        for holding in self.quantities.holdings:
            for account, charge, amounts in self._amounts_of(holding):
                self.calculation.add_periods(
                    holding.participant, holding.entity, account, charge, amounts, holding.days
                )
                self.paid_cents[account.name] = list(
                    map(add, self.paid_cents[account.name], amounts)
                )

    def _amounts_of(self, holding: Holding) -> Iterator[tuple[Account, str, list[int]]]:
        """Each charge's account, name, and cents for each period."""
        imbalances = imbalance.amounts(holding, self.quantities, self.prices, self._gaps)
        yield IMBALANCES, imbalance.CHARGE, imbalances

        activated: defaultdict[str, list[int]] = defaultdict(self._zeros)
        for index, activation in self.quantities.activated(holding).items():
            for charge, amount in energy.amounts(activation, self.prices, index).items():
                activated[charge][index] = amount
        for charge, amounts in activated.items():
            yield energy.account_of(charge), charge, amounts

        reserved: defaultdict[str, list[int]] = defaultdict(self._zeros)
        held = holding.indexes
        for index, awards in self.awards.get(holding.entity, {}).items():
            if index in held:
                for charge, amount in capacity.amounts(awards).items():
                    reserved[charge][index] = amount
        for charge, amounts in reserved.items():
            yield BALANCING_CAPACITY, charge, amounts

    def _pay_system_costs(self) -> None:
        for kind, series in self.costs.items():
            self.paid_cents[kind] = series.values
            self.calculation.add_periods(TSO, None, UPLIFT, f"cost_{kind}", series.values)

    def _charge_uplifts(self) -> None:
        for charge, sums in uplift.sums_to_share(self.paid_cents).items():
            shares = charge_to_offtake(charge, sums, self.offtake_wh, self._gaps)
            for participant, amounts in shares.items():
                self.calculation.add_periods(participant, None, UPLIFT, charge, amounts)


def settled_week(view: View, week: Week) -> SettledWeek:
    if (SettledWeek, week) not in view.worked_out:
        view.worked_out[SettledWeek, week] = SettledWeek(view, week)
    settled: SettledWeek = view.worked_out[SettledWeek, week]
    return settled
