"""Art. 25A: next year's two rates, and what each participant would pay by them or by the 50/50 method."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic import BaseModel

from ledger.errors import NotFoundError
from ledger.events.fields import Cents, Micros
from ledger.numbers import PRODUCT_PER_CENT, cents, divide, micros, priced, pro_rata
from ledger.periods import parse_term
from ledger.rules.balancing.accounts import EXCHANGE_CORRECTIONS
from ledger.rules.balancing.fee import run as fee
from ledger.rules.balancing.fee.revenue import Costs, cost_lines
from ledger.rules.core.context import View
from ledger.rules.core.postings import Posting
from ledger.rules.runs.results import ChargeAssessed, Runs

IMBALANCE_PERCENT = 20


@dataclass
class FeeMonth:
    """Wh by participant. The 50/50 method nets imbalances per participant, not per category."""

    energy_wh: Counter[str] = field(default_factory=Counter)
    imbalance_wh: Counter[str] = field(default_factory=Counter)
    imbalance_netted_whole_wh: Counter[str] = field(default_factory=Counter)
    charged_cents: int = 0


class YearlyFee(BaseModel):
    unit_rates: Cents
    pro_rata_50_50: Cents


class Tariff(BaseModel):
    year: int
    lines: dict[str, Cents]
    required_revenue: Cents
    months: list[str] = []
    rates: dict[str, Micros] = {}
    participants: dict[str, YearlyFee] = {}
    notes: list[str] = []


def settled_months(view: View) -> dict[str, FeeMonth]:
    """Each month as its latest fee run found it."""
    months = {}
    for period, read_upto in sorted(
        {run.period: run.read_upto for run in view.state[Runs].named(fee.RUN)}.items()
    ):
        month = months[period] = FeeMonth()
        for own in view.details(ChargeAssessed, parse_term(period)):
            if own.read_upto == read_upto and own.charge in (
                fee.ENERGY_CHARGE,
                fee.IMBALANCE_CHARGE,
            ):
                values = own.working.values
                month.charged_cents -= own.amount
                if own.charge == fee.ENERGY_CHARGE:
                    month.energy_wh[own.participant] = micros(values[fee.BASE])
                else:
                    month.imbalance_wh[own.participant] = micros(values[fee.BASE])
                    month.imbalance_netted_whole_wh[own.participant] = micros(
                        values[fee.BASE_NETTED_WHOLE]
                    )
    return months


def tariff(
    costs: Costs,
    settled: dict[str, FeeMonth],
    postings: Iterable[Posting],
    volumes: dict[str, FeeMonth] | None = None,
) -> Tariff:
    """`volumes` stands in for the settled months as the base of the rates."""
    lines, notes = cost_lines(costs), []
    eta = (own for own in postings if own.account == EXCHANGE_CORRECTIONS.name)
    lines["account_eta"] = sum(
        own.amount for own in eta if costs.eta_since <= own.day and own.day.year < costs.year
    )
    if past := costs.past:
        if not (
            charged := [
                own.charged_cents for name, own in settled.items() if name[:4] == str(past.year)
            ]
        ):
            raise NotFoundError(
                f"no month of {past.year} has had its fee run, so its recovery is unknown"
            )
        lines["under_recovery"] = divide(cents(past.required_revenue) * len(charged), 12) - sum(
            charged
        )
        if len(charged) < 12:
            notes.append(
                f"{len(charged)} months of {past.year} are settled, against as many twelfths of its revenue"
            )
    found = Tariff(year=costs.year, lines=lines, required_revenue=sum(lines.values()), notes=notes)
    earlier = {
        name: own
        for name, own in sorted((volumes or settled).items())
        if int(name[:4]) < costs.year
    }
    found.months = list(earlier)[-12:]
    _add_rates(found, [earlier[name] for name in found.months])
    return found


def _add_rates(found: Tariff, months: list[FeeMonth]) -> None:
    if not months or not all(
        own.energy_wh.total() > 0 and own.imbalance_netted_whole_wh.total() > 0 for own in months
    ):
        found.notes.append(
            f"there are no rates: they need fee months before {found.year}, with energy and imbalances"
        )
        return
    if len(months) < 12:
        found.notes.append(
            f"only {len(months)} months are known, so their volumes are scaled to a year"
        )
    revenue = found.required_revenue
    by_rates: Counter[str] = Counter()
    for parameter, percent, bases in (
        (fee.IMBALANCE_RATE, IMBALANCE_PERCENT, [own.imbalance_wh for own in months]),
        (fee.ENERGY_RATE, 100 - IMBALANCE_PERCENT, [own.energy_wh for own in months]),
    ):
        yearly_wh = {
            name: divide(12 * base, len(months))
            for name, base in sum(bases, Counter[str]()).items()
        }
        rate = found.rates[parameter.name] = divide(
            revenue * PRODUCT_PER_CENT * percent, 100 * sum(yearly_wh.values())
        )
        by_rates.update({name: priced(base_wh, rate) for name, base_wh in yearly_wh.items()})
    # The method that was not adopted: an equal part of the revenue each month, split 50/50, shared pro rata.
    halves = [
        weights for own in months for weights in (own.energy_wh, own.imbalance_netted_whole_wh)
    ]
    by_halves: Counter[str] = Counter()
    for index, part in pro_rata(revenue, dict.fromkeys(range(len(halves)), 1)).items():
        by_halves.update(pro_rata(part, halves[index]))
    found.participants = {
        n: YearlyFee(unit_rates=by_rates[n], pro_rata_50_50=by_halves[n]) for n in sorted(by_rates)
    }
