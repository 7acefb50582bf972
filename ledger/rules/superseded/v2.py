"""Version 2 applied the texts of 2022 to every day, and a run named no assumptions."""

from ledger.periods import Span
from ledger.rules.core.context import View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.rule_dates import periods_under
from ledger.rules.core.state import CARRY_OVER
from ledger.rules.core.versions import instead_of
from ledger.rules.runs.reliance import reliances
from ledger.rules.runs.results import Reliance

CARRY_OVER[2] = lambda state: None  # the state has the same parts


@instead_of(periods_under, through=2)
def _never(first_day: Parameter, view: View, span: Span) -> list[bool]:
    return [False] * span.length


@instead_of(reliances, through=2)
def _none(*_: object) -> list[Reliance]:
    return []
