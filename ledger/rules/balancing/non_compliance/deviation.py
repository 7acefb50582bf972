"""charge = max(U₁·ADEV·(NADEV − TOL₁), U₂·RMSDEV·(NRMSDEV − TOL₂), 0), on hourly sums."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import NamedTuple

from ledger.numbers import MICRO, cents, micros, plain
from ledger.periods import PERIODS_PER_HOUR
from ledger.rules.core.postings import Sources, Working
from ledger.rules.market.quantities import QUANTITY_TYPES, Quantities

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
    article: str,
    quantities: Quantities,
    group: list[tuple[str, slice]],
    adev_terms: Terms,
    rms_terms: Terms,
) -> Deviation:
    """`group` lists the entities that are netted, each with the periods in which it counts."""
    metered_wh, deviation_wh, left_out = _hourly(quantities, group)
    values = {
        "hours counted": str(len(metered_wh)),
        "hours left out for balancing energy": str(left_out),
    }
    sources = Sources.of(QUANTITY_TYPES, [entity for entity, _ in group], quantities.span)
    with localcontext(_PRECISE):
        total = Decimal(sum(metered_wh)) / MICRO
        adev, rmsdev = Decimal(sum(map(abs, deviation_wh))) / MICRO, _root_of_squares(deviation_wh)
        figures = {"ΣMQ (MWh)": total, "ADEV (MWh)": adev, "RMSDEV (MWh)": rmsdev}
        branch, charge = "undefined, as ΣMQ ≤ 0", Decimal(0)
        if total > 0:
            nadev, nrmsdev = adev / total, rmsdev / _root_of_squares(metered_wh)
            tol_1, tol_2 = adev_terms.tolerance(total), rms_terms.tolerance(total)
            branches = {
                "none: within both tolerances": Decimal(0),
                "ADEV": adev_terms.unit_eur_per_mwh * adev * (nadev - tol_1),
                "RMSDEV": rms_terms.unit_eur_per_mwh * rmsdev * (nrmsdev - tol_2),
            }
            branch, charge = max(branches.items(), key=lambda own: own[1])
            figures |= {"NADEV": nadev, "NRMSDEV": nrmsdev, "TOL₁": tol_1, "TOL₂": tol_2}
            figures |= {
                "U₁ (€/MWh)": adev_terms.unit_eur_per_mwh,
                "U₂ (€/MWh)": rms_terms.unit_eur_per_mwh,
            }
            figures |= {
                "ADEV branch (€)": branches["ADEV"],
                "RMSDEV branch (€)": branches["RMSDEV"],
            }
    values |= {name: plain(micros(figure)) for name, figure in figures.items()} | {"branch": branch}
    working = Working(article=article, formula=FORMULA, values=values, sources=sources)
    return Deviation(-cents(charge), working, undefined=total <= 0)


def exempt(article: str, reason: str) -> Working:
    return Working(article=article, formula="0", values={"branch": f"exempt: {reason}"})


def _root_of_squares(energies_wh: Iterable[int]) -> Decimal:
    return Decimal(sum(energy * energy for energy in energies_wh)).sqrt() / MICRO


def _hourly(
    quantities: Quantities, group: list[tuple[str, slice]]
) -> tuple[list[int], list[int], int]:
    metered: Counter[int] = Counter()
    scheduled: Counter[int] = Counter()
    instructed = set()
    for entity, part in group:
        for sums, series in ((metered, quantities.metered), (scheduled, quantities.scheduled)):
            values = series[entity].values
            for start in range(part.start, part.stop, PERIODS_PER_HOUR):
                sums[start // PERIODS_PER_HOUR] += sum(values[start : start + PERIODS_PER_HOUR])
        # [A] "A dispatch instruction for balancing energy" is read as mFRR or aFRR activated in that hour.
        for index, activation in quantities.activations.get(entity, {}).items():
            if part.start <= index < part.stop and any(
                step.is_balancing for step in activation.steps
            ):
                instructed.add(index // PERIODS_PER_HOUR)
    hours = [hour for hour in metered if hour not in instructed]
    return (
        [metered[hour] for hour in hours],
        [metered[hour] - scheduled[hour] for hour in hours],
        len(instructed),
    )
