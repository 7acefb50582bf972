"""Art. 18.1 [P]: each period is settled by the rules in force in it.

The first day of a newer rule is a parameter.
"""

from datetime import date

from ledger.periods import Span
from ledger.rules.core.context import View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.versions import revised


@revised
def periods_under(first_day: Parameter, view: View, span: Span) -> list[bool]:
    """For each period, whether the rule has begun, by the parameter's value on that day."""
    has_begun = []
    for day, periods in span.days.items():
        begins = date.fromisoformat(first_day.use(view, day) or "")
        has_begun += [day >= begins] * (periods.stop - periods.start)
    return has_begun
