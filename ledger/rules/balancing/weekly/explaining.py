"""The working of each amount that a week came to."""

from collections.abc import Iterator
from functools import cache

from ledger.numbers import euros
from ledger.periods import Week
from ledger.rules.balancing.accounts import BALANCING_CAPACITY, IMBALANCES, UPLIFT
from ledger.rules.balancing.weekly import capacity, energy, imbalance, uplift
from ledger.rules.balancing.weekly.week import SettledWeek, settled_week
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.context import View
from ledger.rules.core.postings import Working
from ledger.rules.market.offtake import offtake_positions, share_working
from ledger.rules.market.sharing import weights_at
from ledger.rules.runs.kinds import Key, PeriodAmount


def explain_week(view: View, week: Week, participant: str) -> Iterator[PeriodAmount]:
    settled = settled_week(view, week)
    explainer = _Explainer(settled, participant)
    for key, amounts in settled.calculation.by_period.items():
        if key.participant == participant:
            for index, amount in enumerate(amounts, settled.span.days[key.day].start):
                if amount:
                    working, positions = explainer.working(key, index)
                    account = ACCOUNTS[key.account]
                    yield PeriodAmount(
                        index, key.entity, account, key.charge, amount, working, positions
                    )


class _Explainer:
    def __init__(self, week: SettledWeek, participant: str) -> None:
        self._week, self._participant = week, participant
        self._holdings = [own for own in week.quantities.holdings if own.participant == participant]
        self._on_day = {
            (own.entity, day): n for n, own in enumerate(self._holdings) for day in own.days
        }
        self._fimb_wh = cache(lambda n: week.quantities.imbalances_wh(self._holdings[n]))

    def working(self, key: Key, index: int) -> tuple[Working, list[int]]:
        week = self._week
        if key.account == UPLIFT.name or key.entity is None:
            return (
                self._uplift(key.charge, index)
                if key.charge in uplift.UPLIFTS
                else self._cost(key, index)
            )
        if key.account == BALANCING_CAPACITY.name:
            awards = week.awards[key.entity][index]
            return capacity.working(key.charge, awards), [awards.position]
        if key.account == IMBALANCES.name and (price := week.prices.imbalance[index]):
            number = self._on_day[key.entity, key.day]
            holding = self._holdings[number]
            fimb_wh = self._fimb_wh(number)[index - holding.part.start]
            return imbalance.working(holding, week.quantities, index, fimb_wh, price)
        return energy.working(
            key.charge, week.quantities.activations[key.entity][index], week.prices, index
        )

    def _cost(self, key: Key, index: int) -> tuple[Working, list[int]]:
        series = self._week.costs[key.charge.removeprefix("cost_")]
        values = {"cost (€)": euros(series.values[index])}
        return Working(article="art. 75(ε)", formula="the cost as recorded", values=values), [
            series.positions[index]
        ]

    def _uplift(self, charge: str, index: int) -> tuple[Working, list[int]]:
        week, parts = self._week, uplift.UPLIFTS[charge]
        paid = {part: week.paid_cents[part][index] for part in parts}
        weights = weights_at(week.offtake_wh, index)
        working = share_working("art. 75(ε)", -sum(paid.values()), self._participant, weights)
        working.formula += f"; amount = −({' + '.join(parts)})"
        working.values = {
            f"{part} (€)": euros(amount) for part, amount in paid.items()
        } | working.values
        positions = [
            week.costs[part].positions[index] for part in parts if week.costs[part].known[index]
        ]
        return working, positions + offtake_positions(
            self._holdings, week.quantities.metered, self._participant, index
        )
