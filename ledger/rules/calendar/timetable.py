"""Art. 104: when each run's provisional results, objections and results are due."""

from calendar import MONDAY, THURSDAY, WEDNESDAY
from datetime import date
from typing import NamedTuple

from ledger.periods import DAY, WEEK, Month, Week
from ledger.rules.calendar.workdays import Calendar, Deadlines

PROVISIONAL, OBJECTIONS, RESULTS = RUN_STEPS = ("provisional", "objections", "results")
PAYMENT_DUE, CLAIMS_DUE = "payment_due", "claims_due"
# These are due at 12:00, and the others by the end of their day.
AT_NOON = {
    ("initial", RESULTS),
    ("corrective", PROVISIONAL),
    ("corrective", RESULTS),
    ("final", RESULTS),
}


class HalfYear(NamedTuple):
    year: int
    half: int
    weeks_before: int

    @classmethod
    def of(cls, week: Week) -> "HalfYear":
        """Art. 104.4: a year starts on the Monday on or before 1 January, unlike an ISO year."""
        year = week.span.last_day.year
        weeks_before = (week.monday - Week.of(date(year, 1, 1)).monday) // WEEK
        if weeks_before < 26:
            return cls(year, 1, weeks_before)
        return cls(year, 2, weeks_before - 26)

    def __str__(self) -> str:
        return f"{self.year}-H{self.half}"


def next_weekday(day: date, weekday: int) -> date:
    """The first such day after this one."""
    return day + DAY * ((weekday - day.weekday() - 1) % 7 + 1)


def _thursday(year: int, number: int) -> date:
    return next_weekday(date(year - 1, 12, 31), THURSDAY) + WEEK * (number - 1)


def initial(calendar: Calendar, week: Week) -> Deadlines:
    dates = Deadlines(calendar, week, "initial")
    dates.step(RESULTS, calendar.slipped((week + 1).monday))
    return dates


def corrective(calendar: Calendar, week: Week) -> Deadlines:
    dates = Deadlines(calendar, week, "corrective")
    monday = (week + 7).monday
    provisional = dates.step(PROVISIONAL, monday)
    dates.step(OBJECTIONS, calendar.working_days_after(provisional, 2))
    dates.step(RESULTS, calendar.slipped(monday))
    return dates


def final(calendar: Calendar, week: Week) -> Deadlines:
    """Art. 104.5, 104.6: two weeks each Thursday, from the 27th of Y+1 or the 2nd of Y+2."""
    dates = Deadlines(calendar, week, "final")
    year, half, weeks_before = HalfYear.of(week)
    first_thursday = _thursday(year + 1, 27) if half == 1 else _thursday(year + 2, 2)
    provisional = dates.step(PROVISIONAL, first_thursday + WEEK * (weeks_before // 2))
    dates.step(OBJECTIONS, calendar.working_days_after(provisional, 5))
    dates.step(RESULTS, calendar.slipped(provisional + 2 * WEEK))
    return dates


def non_compliance(calendar: Calendar, month: Month, run: str = "non_compliance") -> Deadlines:
    """Art. 104.12, 106.1: from the last Wednesday but one of M+2."""
    dates = Deadlines(calendar, month, run)
    last_wednesday = next_weekday((month + 2).span.last_day, WEDNESDAY) - WEEK
    provisional = dates.step(PROVISIONAL, last_wednesday - WEEK)
    objections = dates.step(OBJECTIONS, next_weekday(provisional, MONDAY))
    results = dates.step(RESULTS, next_weekday(objections, THURSDAY))
    dates.step(PAYMENT_DUE, results + 5 * DAY)
    return dates


def week_after_corrections(calendar: Calendar, month: Month) -> date:
    return corrective(calendar, Week.of(month.span.last_day))[RESULTS] + WEEK


def fee(calendar: Calendar, month: Month) -> Deadlines:
    """Art. 104.13."""
    dates = Deadlines(calendar, month, "fee")
    provisional = dates.step(PROVISIONAL, week_after_corrections(calendar, month))
    objections = dates.step(OBJECTIONS, calendar.working_days_after(provisional, 2))
    dates.step(RESULTS, calendar.slipped(next_weekday(objections, THURSDAY)))
    return dates


def without_clearing_house(calendar: Calendar, month: Month) -> Deadlines:
    """Art. 110: the 7th, 9th and 10th working days of M+2."""
    dates = Deadlines(calendar, month, "no_clearing_house")
    eve = (month + 1).span.last_day
    for name, count in (("invoices", 7), ("payments_in", 9), ("payments_out", 10)):
        dates.step(name, calendar.working_days_after(eve, count))
    return dates
