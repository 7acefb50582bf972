"""`full-week`, cut at its runs."""

from tests.support import scenarios

WEEK = scenarios.lines_of("full-week")
UP_TO_INITIAL, CORRECTIONS, CORRECTIVE, REST = WEEK[:835], WEEK[835:838], WEEK[838:839], WEEK[839:]
WORKED = scenarios.lines_of("worked-week")
