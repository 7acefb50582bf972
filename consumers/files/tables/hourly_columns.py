"""A series of hours beside series of quarters, as joining two tables on their times leaves it."""

from array import array
from collections.abc import Hashable, Sequence

from consumers.files.hints import Hints
from consumers.files.numerals import BLANKS
from consumers.files.tables.periods import Periods, rows_by
from consumers.files.tables.rows import Column
from ledger.events.fields import shown
from ledger.periods import PERIODS_PER_HOUR as HOUR

PADDING = 0  # the length of a blank row within such an hour


def own_periods(hints: Hints, periods: Periods, cells: Column, keys: Sequence[Hashable]) -> Periods:
    if periods.have_stated_lengths or BLANKS.isdisjoint(map(str.lower, cells.texts)):
        return periods
    is_blank = bytes(text.lower() in BLANKS for text in cells.texts)
    starts, lengths = array("i", periods.starts), bytearray(periods.lengths)
    for rows in rows_by(keys).values():
        filled = [row for row in rows if not is_blank[row]]
        if not _are_hours(periods, filled):
            continue
        if hints.resolution != "mixed":
            cause = f"{shown(cells.texts[filled[0]])} and those below it come only once an hour"
            flags = "--resolution mixed if each is for its hour, or --resolution PT15M"
            raise cells.problem_at(filled[0], cause, flags)
        for row in rows:
            starts[row] -= starts[row] % HOUR
            lengths[row] = PADDING if is_blank[row] else HOUR
    return periods._replace(starts=starts, lengths=lengths)


def _are_hours(periods: Periods, filled: list[int]) -> bool:
    quarters = {periods.starts[row] for row in filled if periods.lengths[row] == 1}
    # An hour that is stamped at its end stands in the row of its last quarter.
    is_on_the_hour = {start % HOUR for start in quarters} in ({0}, {HOUR - 1})
    return is_on_the_hour and any(start + HOUR in quarters for start in quarters)
