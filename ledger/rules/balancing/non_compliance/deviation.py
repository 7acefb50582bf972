"""charge = max(U₁·ADEV·(NADEV − TOL₁), U₂·RMSDEV·(NRMSDEV − TOL₂), 0), on hourly sums."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import NamedTuple

from ledger.numbers import MICRO, cents, micros, plain
from ledger.periods import PERIODS_PER_HOUR
from ledger.rules.core.postings import Sources, Working
from ledger.rules.market.quantities import QUANTITY_TYPES, Quantities
from ledger.rules.register.entities import Holding

FORMULA = "−max(U₁·ADEV·(NADEV − TOL₁), U₂·RMSDEV·(NRMSDEV − TOL₂), 0)"
# [A] Fifty digits, so that every platform gets the same cent from roots and powers.
_PRECISE = Context(prec=50, rounding=ROUND_HALF_UP)


class Terms(NamedTuple):
    """One branch's unit charge, and its tolerance as a function of ΣMQ."""

    unit_eur_per_mwh: Decimal
    tolerance: Callable[[Decimal], Decimal]


class Deviation(NamedTuple):
    amount_cents: int
    working: Working
    undefined: bool


def deviation(
    article: str, quantities: Quantities, group: list[Holding], adev_terms: Terms, rms_terms: Terms
) -> Deviation:
    """The holdings of the group are netted."""
    metered_wh, deviation_wh, hours_left_out = _hourly(quantities, group)
    with localcontext(_PRECISE):
        total = Decimal(sum(metered_wh)) / MICRO
        adev = Decimal(sum(map(abs, deviation_wh))) / MICRO
        rmsdev = _root_of_squares(deviation_wh)
        figures = {"ΣMQ (MWh)": total, "ADEV (MWh)": adev, "RMSDEV (MWh)": rmsdev}
        branch = "undefined, as ΣMQ ≤ 0"
        charge = Decimal(0)
        if total > 0:
            nadev = adev / total
            nrmsdev = rmsdev / _root_of_squares(metered_wh)
            tol_1 = adev_terms.tolerance(total)
            tol_2 = rms_terms.tolerance(total)
            charges = {
                "none: within both tolerances": Decimal(0),
                "ADEV": adev_terms.unit_eur_per_mwh * adev * (nadev - tol_1),
                "RMSDEV": rms_terms.unit_eur_per_mwh * rmsdev * (nrmsdev - tol_2),
            }
            branch = max(charges, key=lambda name: charges[name])
            charge = charges[branch]
            figures |= {
                "NADEV": nadev,
                "NRMSDEV": nrmsdev,
                "TOL₁": tol_1,
                "TOL₂": tol_2,
                "U₁ (€/MWh)": adev_terms.unit_eur_per_mwh,
                "U₂ (€/MWh)": rms_terms.unit_eur_per_mwh,
                "ADEV branch (€)": charges["ADEV"],
                "RMSDEV branch (€)": charges["RMSDEV"],
            }
    values = {
        "hours counted": str(len(metered_wh)),
        "hours left out for balancing energy": str(hours_left_out),
        **{name: plain(micros(figure)) for name, figure in figures.items()},
        "branch": branch,
    }
    sources = Sources.of(QUANTITY_TYPES, [holding.entity for holding in group], quantities.span)
    working = Working(article=article, formula=FORMULA, values=values, sources=sources)
    return Deviation(-cents(charge), working, undefined=total <= 0)


def exempt(article: str, reason: str) -> Working:
    return Working(article=article, formula="0", values={"branch": f"exempt: {reason}"})


def _root_of_squares(energies_wh: Iterable[int]) -> Decimal:
    return Decimal(sum(energy * energy for energy in energies_wh)).sqrt() / MICRO


def _hourly(quantities: Quantities, group: list[Holding]) -> tuple[list[int], list[int], int]:
    """MQ and DEV for each hour that counts, and the number of hours that do not."""
    metered_wh: Counter[int] = Counter()
    scheduled_wh: Counter[int] = Counter()
    instructed_hours = set()
    for holding in group:
        metered = quantities.metered[holding.entity].values
        scheduled = quantities.scheduled[holding.entity].values
        for start in holding.indexes[::PERIODS_PER_HOUR]:
            hour = start // PERIODS_PER_HOUR
            periods = slice(start, start + PERIODS_PER_HOUR)
            metered_wh[hour] += sum(metered[periods])
            scheduled_wh[hour] += sum(scheduled[periods])
        # [A] "A dispatch instruction for balancing energy" is mFRR or aFRR activated in that hour.
        for index, activation in quantities.activated(holding).items():
            if any(step.is_balancing for step in activation.steps):
                instructed_hours.add(index // PERIODS_PER_HOUR)
    hours = [hour for hour in metered_wh if hour not in instructed_hours]
    deviation_wh = [metered_wh[hour] - scheduled_wh[hour] for hour in hours]
    return [metered_wh[hour] for hour in hours], deviation_wh, len(instructed_hours)
