"""GC 11.12.2, 11.12.3: each period's Λ-Β and Λ-Γ amounts are charged to that period's customer offtake."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

from ledger.events.fields import Id
from ledger.events.inputs import Topic
from ledger.numbers import euros
from ledger.periods import Month
from ledger.rules.core.accounts import ACCOUNTS, Account
from ledger.rules.core.context import View
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.postings import Working
from ledger.rules.core.series import read_series_by
from ledger.rules.grid_code.accounts import ANCILLARY, EMERGENCY, UPLIFT_2, UPLIFT_3
from ledger.rules.market.events import MoneySeries
from ledger.rules.market.offtake import Offtake, share_working
from ledger.rules.market.sharing import charge_to_offtake, weights_at
from ledger.rules.runs.kinds import Calculation, PeriodAmount

_UPLIFTS = ((EMERGENCY, UPLIFT_2, "uplift_2"), (ANCILLARY, UPLIFT_3, "uplift_3"))


class GridSeriesRecorded(MoneySeries):
    """Amounts on Λ-Β or Λ-Γ for each period; positive is paid to the participant, which may be `TSO`."""

    TYPE = "grid_series.recorded"
    TOPIC = Topic.MARKET
    KEY = "participant"
    account: Literal["emergency_exchanges", "ancillary_services"]
    participant: Id
    entity: Id | None = None


class PeriodUplifts:
    def __init__(self, view: View, month: Month) -> None:
        self._view, self._span = view, month.span
        self._paid = read_series_by(
            view, GridSeriesRecorded, self._span, "account", "participant", "entity"
        )

    @cached_property
    def _offtake(self) -> Offtake:
        return Offtake(self._view, self._span)

    def _shared(self, gaps: Gaps) -> Iterator[tuple[Account, str, list[int], dict[str, list[int]]]]:
        """Each uplift that has something to share, with its sums and the shares."""
        for account, uplift, charge in _UPLIFTS:
            amounts = (
                series.values for key, series in self._paid.items() if key[0] == account.name
            )
            if any(sums := [sum(period) for period in zip(*amounts, strict=True)]):
                self._offtake.note_gaps(gaps, [index for index, own in enumerate(sums) if own])
                yield (
                    uplift,
                    charge,
                    sums,
                    charge_to_offtake(charge, sums, self._offtake.by_period_wh, gaps),
                )

    def assess(self, calculation: Calculation, gaps: Gaps) -> None:
        for (account, participant, entity), series in self._paid.items():
            calculation.add_periods(participant, entity, ACCOUNTS[account], account, series.values)
        for uplift, charge, _, shares in self._shared(gaps):
            for participant, amounts in shares.items():
                calculation.add_periods(participant, None, uplift, charge, amounts)

    def explain(self, participant: str) -> Iterator[PeriodAmount]:
        for (account, holder, entity), series in self._paid.items():
            for index, amount in enumerate(series.values if holder == participant else ()):
                if amount:
                    values = {"amount (€)": euros(amount)}
                    working = Working(
                        article="GC 11.8, 11.9", formula="the amount as recorded", values=values
                    )
                    positions = [series.positions[index]]
                    yield PeriodAmount(
                        index, entity, ACCOUNTS[account], account, amount, working, positions
                    )
        for uplift, charge, sums, shares in self._shared(Gaps(self._span)):
            for index, amount in enumerate(shares.get(participant, ())):
                if amount:
                    weights = weights_at(self._offtake.by_period_wh, index)
                    working = share_working("GC 11.12", -sums[index], participant, weights)
                    positions = self._offtake.positions(participant, index)
                    positions += [
                        s.positions[index]
                        for key, s in self._paid.items()
                        if ACCOUNTS[key[0]].pool == uplift.pool
                    ]
                    yield PeriodAmount(index, None, uplift, charge, amount, working, positions)
