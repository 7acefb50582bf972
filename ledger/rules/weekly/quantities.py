"""Art. 105.1: the quantities that a statement shows for each entity and period."""

from collections import Counter
from collections.abc import Iterator

from ledger.numbers import MICRO, divide
from ledger.periods import Week
from ledger.rules.core.context import View
from ledger.rules.market.quantities import net_activated_wh
from ledger.rules.weekly.week import settled_week


def week_quantities(view: View, week: Week, participant: str) -> Iterator[tuple[str, int, dict[str, int]]]:
    """Entity, index into the week, and figures in millionths."""
    settled = settled_week(view, week)
    quantities = settled.quantities
    for holding in (own for own in quantities.holdings if own.participant == participant):
        entity, activated = holding.entity, quantities.activated(holding)
        for index, fimb_wh in enumerate(quantities.imbalances_wh(holding), holding.part.start):
            steps = activated[index].steps if index in activated else []
            net_wh, scheduled_wh = net_activated_wh(steps), quantities.scheduled[entity].values[index]
            figures = {
                "schedule_mwh": scheduled_wh,
                # [A] The instruction is not an input: it is the schedule, moved by what was activated.
                "instruction_mwh": scheduled_wh + holding.kind.sign * net_wh,
                "metered_mwh": quantities.metered[entity].values[index],
                "imbalance_mwh": fimb_wh + net_wh,
                "imbalance_adjustment_mwh": -net_wh,
                "final_imbalance_mwh": fimb_wh,
            }
            if price := settled.prices.imbalance[index]:
                figures["imbalance_price"] = price.micros
            offered: Counter[str] = Counter()
            for product, direction, energy_wh, _ in steps:
                offered[f"{product}_{direction}_mwh"] += energy_wh
            for charge, power, availability, _ in settled.awards.get(entity, {}).get(index, (0, []))[1]:
                offered[f"capacity_{charge}_mw"] += divide(power * availability, MICRO)
            yield entity, index, figures | offered
