"""Account γ: the final imbalance, FIMB, at the imbalance price."""

from ledger.numbers import plain, priced
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.postings import Working
from ledger.rules.market.prices import Price, Prices
from ledger.rules.market.quantities import Quantities, net_activated_wh
from ledger.rules.register.entities import Holding

CHARGE = "imbalance"


def amounts(holding: Holding, quantities: Quantities, prices: Prices, gaps: Gaps) -> list[int]:
    """Cents for each period of the span. A price is needed only where FIMB is not zero."""
    metered = quantities.metered[holding.entity]
    scheduled = quantities.scheduled[holding.entity]
    amounts_cents = [0] * quantities.span.length
    for index, fimb_wh in enumerate(quantities.imbalances_wh(holding), holding.part.start):
        if not fimb_wh:
            continue
        if price := prices.imbalance[index]:
            amounts_cents[index] = priced(fimb_wh, price.micros)
        # Where a reading is missing, FIMB is unknown, and that gap is named instead.
        elif metered.known[index] and scheduled.known[index]:
            gaps.note("there is no imbalance or avoided_activation price", [index])
    return amounts_cents


def working(
    holding: Holding, quantities: Quantities, index: int, fimb_wh: int, price: Price
) -> tuple[Working, list[int]]:
    metered = quantities.metered[holding.entity]
    scheduled = quantities.scheduled[holding.entity]
    activation = quantities.activations.get(holding.entity, {}).get(index)
    values = {
        "s": "+1 (injection)" if holding.kind.sign > 0 else "−1 (offtake)",
        "metered (MWh)": plain(metered.values[index]),
        "scheduled (MWh)": plain(scheduled.values[index]),
        "upward − downward (MWh)": plain(net_activated_wh(activation.steps) if activation else 0),
        "FIMB (MWh)": plain(fimb_wh),
        "imbalance price (€/MWh)": f"{plain(price.micros)} ({price.origin})",
    }
    formula = "FIMB × imbalance price, where FIMB = s·(metered − scheduled) − (upward − downward)"
    positions = [metered.positions[index], scheduled.positions[index], *price.positions]
    if activation:
        positions.append(activation.position)
    return Working(article="art. 75(γ)", formula=formula, values=values), positions
