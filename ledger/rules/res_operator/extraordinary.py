"""RC 27A: a charge on load representatives for each month of 2020, collected in 2021 after set-off."""

from collections import Counter

from ledger.events.fields import Id, NotNegative, Numbers
from ledger.events.inputs import Topic
from ledger.numbers import cents, euros, plain, priced
from ledger.periods import Month
from ledger.rules.calendar.timetable import PAYMENT_DUE, RESULTS
from ledger.rules.calendar.workdays import Calendar, Deadlines
from ledger.rules.clearing.payments.invoices import invoicing
from ledger.rules.core.context import View
from ledger.rules.core.facts import MonthFact, SeriesFact
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Sources, Working
from ledger.rules.core.refusals import WRONG_DATE
from ledger.rules.core.series import read_series, read_series_by
from ledger.rules.core.stored import latest_by
from ledger.rules.market.events import ScheduleRecorded
from ledger.rules.register.entities import holdings
from ledger.rules.res_operator.accounts import EXTRAORDINARY, SET_OFF
from ledger.rules.runs.admission import again_only_on_authority
from ledger.rules.runs.differences import Posted
from ledger.rules.runs.kinds import RUN_KINDS, Calculation, RunKind
from ledger.rules.runs.results import Run

RUN, YEAR, FIRST_MONTH_OF_SCHEDULES = "extraordinary_charge", 2020, 11
RATE = Parameter("extraordinary_charge_rate", "€/MWh, in force in 2020.")


class LoadDeclarationRecorded(SeriesFact):
    """A load declaration of January to October 2020, already adjusted for network losses."""

    TYPE = "load_declaration.recorded"
    TOPIC = Topic.MARKET
    KEY, VALUES, UNIT = "participant", "mwh", "energy"
    participant: Id
    declaration: Id
    mwh: Numbers


class PayableRecorded(MonthFact):
    """A payment that the RES operator has to make to a participant in a month, and may set off."""

    TYPE = "res_payable.recorded"
    TOPIC = Topic.MARKET
    reference: Id
    eur: NotNegative


def _collected_in(month: Month) -> Month:
    return month + (14 if month.number <= 2 else 12)


def _deadlines(calendar: Calendar, month: Month) -> Deadlines:
    dates = Deadlines(calendar, month, RUN)
    if month.year == YEAR:
        dates.step(RESULTS, _collected_in(month).day(10))
        dates.step(PAYMENT_DUE, _collected_in(month).day(25))
    return dates


def _admit(view: View, month: Month, earlier: list[Run], authority: str | None) -> None:
    if month.year != YEAR:
        raise WRONG_DATE(f"the extraordinary charge is for the months of {YEAR}, not for {month}")
    again_only_on_authority(view, month, earlier, authority)


def _bases(view: View, month: Month) -> dict[str, tuple[int, Sources]]:
    span, gaps = month.span, Gaps(month.span)
    energy_wh: Counter[str] = Counter()
    keys: dict[str, list[str]] = {}
    if month.number < FIRST_MONTH_OF_SCHEDULES:
        kind: type[SeriesFact] = LoadDeclarationRecorded
        declared = read_series_by(view, kind, span, "participant", "declaration")
        for (participant, _), series in declared.items():
            energy_wh[participant] += sum(series.values)
            keys[participant] = [participant]
    else:
        scheduled = read_series(view, kind := ScheduleRecorded, span)
        for own in (
            holding for holding in holdings(view.state, span) if holding.kind.customer_offtake
        ):
            gaps.require(f"{own.entity} has no schedule", scheduled[own.entity], own.part)
            energy_wh[own.participant] += sum(scheduled[own.entity].values[own.part])
            keys.setdefault(own.participant, []).append(own.entity)
    if not keys:
        gaps.add("nobody has a load declaration or a load's schedule")
    gaps.refuse_any(str(month))
    return {
        name: (energy_wh[name], Sources.of([kind.TYPE], own, span)) for name, own in keys.items()
    }


def _payable(view: View, month: Month) -> Counter[str]:
    """January's and March's charges meet the same payments, as do February's and April's."""
    payable: Counter[str] = Counter()
    for own in latest_by(
        view, PayableRecorded, _collected_in(month).span, "participant", "reference"
    ):
        payable[own.participant] += cents(own.eur)
    for other in (month - 2, month + 2):
        if other.year == YEAR and _collected_in(other) == _collected_in(month):
            payable.subtract(
                Posted(view, RUN_KINDS[RUN], other).by_participant(SET_OFF.name, "set_off")
            )
    return payable


def _calculate(view: View, month: Month) -> Calculation:
    calculation, rate, payable = (
        Calculation(month.span),
        RATE.micros(view, month.day(1)),
        _payable(view, month),
    )
    for participant, (energy_wh, sources) in _bases(view, month).items():
        charge = priced(energy_wh, rate)
        values = {"rate (€/MWh)": plain(rate), "energy (MWh)": plain(energy_wh)}
        working = Working(
            article="RC 27A",
            formula="−rate × declared or scheduled energy",
            values=values,
            sources=sources,
        )
        calculation.assess(participant, EXTRAORDINARY, RUN, -charge, working)
        if (set_off := min(charge, payable[participant])) > 0:
            values = {
                "charge (€)": euros(charge),
                "payable and not yet set off (€)": euros(payable[participant]),
            }
            sources = Sources.of([PayableRecorded.TYPE], [participant], _collected_in(month).span)
            working = Working(
                article="RC 27A.4", formula="min(charge, payable)", values=values, sources=sources
            )
            calculation.assess(participant, SET_OFF, "set_off", set_off, working)
    return calculation


RunKind(
    name=RUN,
    term=Month,
    admit=_admit,
    calculate=_calculate,
    deadlines=_deadlines,
    follow_up=invoicing(interest_to=None),
)
