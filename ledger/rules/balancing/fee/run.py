"""Art. 25B, 104.13: a rate on activated energy and imbalances, and a rate on metered energy."""

from collections import defaultdict
from operator import add

from ledger.numbers import plain, priced
from ledger.periods import Month
from ledger.rules.balancing.accounts import MARKET_FEES
from ledger.rules.calendar import timetable
from ledger.rules.core.context import View
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.parameters import Parameter, require
from ledger.rules.core.postings import Sources, Working
from ledger.rules.market.quantities import QUANTITY_TYPES, Quantities
from ledger.rules.register.entities import Holding
from ledger.rules.register.participants import Participants
from ledger.rules.runs.admission import again_only_on_authority, require_consecutive
from ledger.rules.runs.advances import assess_advances
from ledger.rules.runs.kinds import Calculation, RunKind
from ledger.rules.runs.results import Run

RUN, IMBALANCE_CHARGE, ENERGY_CHARGE = "fee", "fee_imbalance", "fee_energy"
IMBALANCE_RATE = Parameter("fee_imbalance_rate", "€/MWh of activated energy and imbalance.")
ENERGY_RATE = Parameter("fee_energy_rate", "€/MWh of metered energy.")
EXEMPT_ROLES = {"tso", "shipping_agent"}

# Names in a working's values that the tariff reads back.
BASE = "base (MWh)"
BASE_NETTED_WHOLE = "base if netted per participant, for comparison (MWh)"


def _imbalance_base(quantities: Quantities, held: list[Holding]) -> tuple[int, dict[str, int]]:
    by_category: defaultdict[int, list[int]] = defaultdict(lambda: [0] * quantities.span.length)
    activated_wh = 0
    for holding in held:
        netted = by_category[holding.kind.fee_category]
        netted[holding.part] = map(add, netted[holding.part], quantities.imbalances_wh(holding))
        for activation in quantities.activated(holding).values():
            activated_wh += sum(step.energy_wh for step in activation.steps)
    parts = {
        f"Σ|FIMB| in category {c} (MWh)": sum(map(abs, netted))
        for c, netted in sorted(by_category.items())
    }
    whole_wh = sum(abs(sum(period)) for period in zip(*by_category.values(), strict=True))
    figures = {"activated (MWh)": activated_wh, **parts, BASE_NETTED_WHOLE: activated_wh + whole_wh}
    return activated_wh + sum(parts.values()), figures


def _calculate(view: View, month: Month) -> Calculation:
    span, day = month.span, month.day(1)
    require(view, day, IMBALANCE_RATE, ENERGY_RATE)
    quantities, calculation, gaps = Quantities(view, span), Calculation(span), Gaps(span)
    liable: defaultdict[str, list[Holding]] = defaultdict(list)
    for holding in quantities.holdings:
        if not EXEMPT_ROLES.intersection(view.state[Participants][holding.participant].roles):
            liable[holding.participant].append(holding)
            quantities.note_missing(gaps, [holding])
    quantities.note_unowned(gaps)
    gaps.refuse_any(str(month))

    fees: defaultdict[str, int] = defaultdict(int)
    for participant, held in liable.items():
        metered_wh = sum(
            sum(map(abs, quantities.metered[own.entity].values[own.part])) for own in held
        )
        sources = Sources.of(QUANTITY_TYPES, [own.entity for own in held], span)
        for charge, parameter, meaning, (base_wh, figures) in (
            (
                IMBALANCE_CHARGE,
                IMBALANCE_RATE,
                "activated + Σ|FIMB| by category",
                _imbalance_base(quantities, held),
            ),
            (ENERGY_CHARGE, ENERGY_RATE, "Σ|metered energy|", (metered_wh, {})),
        ):
            rate = parameter.micros(view, day)
            values = {
                name: plain(value)
                for name, value in {"rate (€/MWh)": rate, BASE: base_wh, **figures}.items()
            }
            formula = f"−rate × base, where base = {meaning}"
            working = Working(article="art. 25B", formula=formula, values=values, sources=sources)
            calculation.assess(participant, MARKET_FEES, charge, -priced(base_wh, rate), working)
            fees[participant] -= priced(base_wh, rate)
    assess_advances(view, RUN, month, calculation, MARKET_FEES, "art. 104.13", fees)
    return calculation


def _admit(view: View, month: Month, earlier: list[Run], authority: str | None) -> None:
    require_consecutive(view, month, RUN)
    again_only_on_authority(view, month, earlier, authority)


RunKind(
    name=RUN, term=Month, admit=_admit, calculate=_calculate, routine=True, deadlines=timetable.fee
)
