"""GC 11.12.2, 11.12.3: a period's customer offtake bears that period's Λ-Β and Λ-Γ amounts."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Literal, NamedTuple

from ledger.events.fields import Id
from ledger.events.inputs import Topic
from ledger.numbers import euros
from ledger.periods import Month
from ledger.rules.core.accounts import ACCOUNTS, Account
from ledger.rules.core.context import View
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.postings import Working
from ledger.rules.core.series import Series, read_series_by
from ledger.rules.grid_code.accounts import ANCILLARY, EMERGENCY, UPLIFT_2, UPLIFT_3
from ledger.rules.market.events import MoneySeries
from ledger.rules.market.offtake import Offtake, share_working
from ledger.rules.market.sharing import charge_to_offtake, weights_at
from ledger.rules.runs.kinds import Calculation, PeriodAmount

_UPLIFTS = ((EMERGENCY, UPLIFT_2, "uplift_2"), (ANCILLARY, UPLIFT_3, "uplift_3"))


class GridSeriesRecorded(MoneySeries):
    """Amounts on Λ-Β or Λ-Γ for each period; positive is paid to the participant, which may be
    `TSO`.
    """

    TYPE = "grid_series.recorded"
    TOPIC = Topic.MARKET
    KEY = "participant"
    account: Literal["emergency_exchanges", "ancillary_services"]
    participant: Id
    entity: Id | None = None


class _Paid(NamedTuple):
    account: Account
    participant: str
    entity: str | None
    series: Series


class _Shared(NamedTuple):
    """An uplift that has something to share. Each list has cents for each period."""

    account: Account
    charge: str
    paid: list[_Paid]
    sums: list[int]
    shares: dict[str, list[int]]


class PeriodUplifts:
    def __init__(self, view: View, month: Month) -> None:
        self._view = view
        self._span = month.span
        recorded = read_series_by(
            view, GridSeriesRecorded, self._span, "account", "participant", "entity"
        )
        self._paid = [
            _Paid(ACCOUNTS[account], participant, entity, series)
            for (account, participant, entity), series in recorded.items()
        ]

    @cached_property
    def _offtake(self) -> Offtake:
        return Offtake(self._view, self._span)

    def _shared(self, gaps: Gaps) -> Iterator[_Shared]:
        for account, uplift_account, charge in _UPLIFTS:
            to_recover = [paid for paid in self._paid if paid.account is account]
            periods = zip(*[paid.series.values for paid in to_recover], strict=True)
            sums = [sum(amounts) for amounts in periods]
            if any(sums):
                self._offtake.note_gaps(gaps, [index for index, total in enumerate(sums) if total])
                shares = charge_to_offtake(charge, sums, self._offtake.by_period_wh, gaps)
                yield _Shared(uplift_account, charge, to_recover, sums, shares)

    @cached_property
    def _uplifts(self) -> list[_Shared]:
        return list(self._shared(Gaps(self._span)))

    def assess(self, calculation: Calculation, gaps: Gaps) -> None:
        for account, participant, entity, series in self._paid:
            calculation.add_periods(participant, entity, account, account.name, series.values)
        for uplift in self._shared(gaps):
            for participant, amounts in uplift.shares.items():
                calculation.add_periods(participant, None, uplift.account, uplift.charge, amounts)

    def explain(self, participant: str) -> Iterator[PeriodAmount]:
        for paid in self._paid:
            if paid.participant == participant:
                yield from self._explain_paid(paid)
        for uplift in self._uplifts:
            yield from self._explain_share(uplift, participant)

    def _explain_paid(self, paid: _Paid) -> Iterator[PeriodAmount]:
        account, _, entity, series = paid

        def working(index: int) -> tuple[Working, list[int]]:
            values = {"amount (€)": euros(series.values[index])}
            formula = "the amount as recorded"
            recorded = Working(article="GC 11.8, 11.9", formula=formula, values=values)
            return recorded, [series.positions[index]]

        for index in series.nonzero_indexes():
            amount = series.values[index]
            yield PeriodAmount(
                index, entity, account, account.name, amount, partial(working, index)
            )

    def _explain_share(self, uplift: _Shared, participant: str) -> Iterator[PeriodAmount]:
        def working(index: int) -> tuple[Working, list[int]]:
            weights = weights_at(self._offtake.by_period_wh, index)
            positions = self._offtake.positions(participant, index)
            positions += [paid.series.positions[index] for paid in uplift.paid]
            return share_working("GC 11.12", -uplift.sums[index], participant, weights), positions

        for index, share in enumerate(uplift.shares.get(participant, [])):
            if share:
                explain = partial(working, index)
                yield PeriodAmount(index, None, uplift.account, uplift.charge, share, explain)
