"""RC annex I.2.2.5: a dispatchable CHP unit is made up to its feed-in tariff for its contractual quantity, E.

supplement = E × tariff − what E earned day-ahead, in the three auctions, in balancing and as imbalance
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import Literal

from ledger.events.inputs import Topic
from ledger.numbers import PRODUCT_PER_CENT, divide, plain
from ledger.periods import Month
from ledger.rules.core.context import View
from ledger.rules.core.facts import read_series, read_series_by
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Working
from ledger.rules.market.events import EnergySeries, PriceSeries
from ledger.rules.market.prices import Prices
from ledger.rules.market.quantities import Quantities, Step, net_activated_wh
from ledger.rules.register.entities import Holding
from ledger.rules.res_operator.accounts import CHP_SUPPLEMENT
from ledger.rules.runs.admission import again_only_on_authority
from ledger.rules.runs.kinds import Calculation, PeriodAmount, RunKind

RUN = "chp_supplement"
TARIFF = Parameter("chp_feed_in_tariff", "€/MWh for the contractual quantity of dispatchable CHP units.")
Auction = Literal["day_ahead", "intraday_1", "intraday_2", "intraday_3"]
INTRADAY = ("intraday_1", "intraday_2", "intraday_3")

# What a term is called, with its Wh and its price in millionths.
Term = tuple[str, int, int]


class ChpQuantityRecorded(EnergySeries):
    """A CHP unit's contractual quantity, or its position after an auction. [A] None after one means unchanged."""

    TYPE = "chp_quantity.recorded"
    TOPIC = Topic.MARKET
    series: Literal["contractual", Auction]


class ExchangePriceRecorded(PriceSeries):
    """An auction's clearing prices."""

    TYPE = "exchange_price.recorded"
    TOPIC = Topic.MARKET
    series: Auction


class _Supplements:
    def __init__(self, view: View, month: Month) -> None:
        self.span, self.gaps = month.span, Gaps(month.span)
        self._tariff = TARIFF.micros(view, month.day(1))
        self._own = read_series_by(view, ChpQuantityRecorded, self.span, itemgetter("entity", "series"))
        self._auctions = read_series(view, ExchangePriceRecorded, self.span)
        self._quantities = Quantities(view, self.span)
        self._prices = Prices(view, self._quantities)
        units = sorted({entity for entity, _ in self._own})
        self.holdings = [own for own in self._quantities.holdings if own.entity in units]
        for entity in units:
            nonzero = (index for index, own in enumerate(self._own[entity, "contractual"].values) if own)
            self._quantities.note_inactive(self.gaps, entity, "a contractual quantity", nonzero)
        for own in self.holdings:
            for series in ("contractual", "day_ahead"):
                self.gaps.require(f"{own.entity} has no {series} quantity", self._own[own.entity, series], own.part)

    def of(self, holding: Holding) -> Iterator[PeriodAmount]:
        for index in range(holding.part.start, holding.part.stop):
            if contractual := self._own[holding.entity, "contractual"].values[index]:
                positions = [series.positions[index] for key, series in self._own.items() if key[0] == holding.entity]
                earned = [term for term in self._earned(holding.entity, index, contractual, positions) if term[1]]
                value = contractual * self._tariff - sum(energy * price for _, energy, price in earned)
                terms = [("E × tariff", contractual, self._tariff), *earned]
                values = {name: f"{plain(energy)} MWh × {plain(price)} €/MWh" for name, energy, price in terms}
                working = Working(article="RC annex I.2.2.5", formula="E × tariff − Σ the other terms", values=values)
                amount = divide(value, PRODUCT_PER_CENT)
                yield PeriodAmount(index, holding.entity, CHP_SUPPLEMENT, RUN, amount, working, positions)

    def _earned(self, entity: str, index: int, contractual: int, positions: list[int]) -> Iterator[Term]:
        def auction_price(auction: str) -> int:
            self.gaps.require(f"there is no {auction} price", self._auctions[auction], slice(index, index + 1))
            positions.append(self._auctions[auction].positions[index])
            return self._auctions[auction].values[index]

        position = self._own[entity, "day_ahead"].values[index]
        if sold := min(contractual, position):
            yield "day-ahead", sold, auction_price("day_ahead")
        for auction in INTRADAY:
            after = self._own[entity, auction].get(index)
            before, position = position, position if after is None else after
            if change := min(contractual, position) - min(contractual, before):
                price = auction_price(auction)
                yield auction, change, max(price, 0) if change > 0 else min(price, auction_price("day_ahead"))

        activation = self._quantities.activations.get(entity, {}).get(index)
        steps = activation.steps if activation else []
        positions += [activation.position] if activation else []
        yield from self._balancing(steps, index, max(contractual - position, 0))
        # [A] The instructed energy is the last position, moved by what was activated.
        if beyond := max(contractual - position - net_activated_wh(steps), 0):
            # [A] With no balancing energy activated, the text's OP is read as the avoided-activation price.
            balanced = self._prices.any_balancing(index)
            found = self._prices.imbalance[index] if balanced else self._prices.published("avoided_activation", index)
            self.gaps.note("there is no imbalance or avoided_activation price", [] if found else [index])
            positions += found.positions if found else []
            yield "imbalance", beyond, found.micros if found else 0

    def _balancing(self, steps: list[Step], index: int, above_position: int) -> Iterator[Term]:
        """Eq. 7.4 to 7.6 are alternatives. [A] Where several apply, the first counts, at the unit's mean price."""
        for product in ("mfrr", "afrr"):
            if own := [step for step in steps if step[0] == product]:
                value = sum(step[2] * self._prices.paid(step, index) for step in own)
                yield product, above_position, divide(value, sum(step[2] for step in own))
                return
        # Eq. 7.6 is zero for downward steps: they lie below the position, and it counts only what is above.
        upward = sorted((step for step in steps if step[1] == "up"), key=itemgetter(3))
        for number, (_, _, energy_wh, offer) in enumerate(upward, 1):
            yield f"non-balancing step {number}", min(energy_wh, above_position), offer
            above_position -= min(energy_wh, above_position)


def _calculate(view: View, month: Month) -> Calculation:
    supplements, calculation = _Supplements(view, month), Calculation(month.span)
    for holding in supplements.holdings:
        amounts = [0] * month.span.length
        for own in supplements.of(holding):
            amounts[own.index_in_span] = own.amount_cents
        calculation.add_periods(holding.participant, holding.entity, CHP_SUPPLEMENT, RUN, amounts, holding.days)
    supplements.gaps.refuse_any(str(month))
    return calculation


def _explain(view: View, month: Month, participant: str) -> Iterator[PeriodAmount]:
    supplements = _Supplements(view, month)
    return (own for held in supplements.holdings if held.participant == participant for own in supplements.of(held))


RunKind(name=RUN, term=Month, admit=again_only_on_authority, calculate=_calculate, explain=_explain)
