"""A week, worked out from its facts. α + β + γ + δ + ε is zero in every period."""

from collections import defaultdict
from collections.abc import Iterator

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
        self.paid_cents: defaultdict[str, list[int]] = defaultdict(lambda: [0] * span.length)
        self._gaps = Gaps(span)

        self._check_inputs()
        self._pay_entities()
        self._pay_system_costs()
        self._charge_uplifts()
        self._gaps.refuse_any(str(week))
        if not self.quantities.holdings:
            self.calculation.flags.append(f"no entity was active in {week}")

    def _check_inputs(self) -> None:
        self.quantities.note_missing(self._gaps, self.quantities.holdings)
        self.quantities.note_unowned(self._gaps)
        for entity, awards in self.awards.items():
            self.quantities.note_inactive(self._gaps, entity, "reserve capacity", awards)

    def _pay_entities(self) -> None:
        paid: defaultdict[str, list[list[int]]] = defaultdict(list)
        for holding in self.quantities.holdings:
            for account, charge, amounts in self._amounts_of(holding):
                self.calculation.add_periods(
                    holding.participant, holding.entity, account, charge, amounts, holding.days
                )
                paid[account.name].append(amounts)
        for name, series in paid.items():
            self.paid_cents[name] = list(map(sum, zip(*series, strict=True)))

    def _amounts_of(self, holding: Holding) -> Iterator[tuple[Account, str, list[int]]]:
        """Each charge's account, name, and cents for each period."""
        imbalances = imbalance.amounts(holding, self.quantities, self.prices, self._gaps)
        yield IMBALANCES, imbalance.CHARGE, imbalances

        activated = self.quantities.activated(holding)
        for charge, amounts in energy.amounts(activated, self.prices, self.span).items():
            yield energy.account_of(charge), charge, amounts

        awarded = self.awards.get(holding.entity, {})
        for charge, amounts in capacity.amounts(awarded, holding.indexes, self.span).items():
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
    return view.once((SettledWeek, week), lambda: SettledWeek(view, week))
