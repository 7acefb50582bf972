"""A decision saw the state as it was before it, flagged nothing, and opened no items."""

from datetime import date

from ledger.rules.balancing.exchange_corrections import open_correction
from ledger.rules.clearing.cash.opening import open_opening_balance
from ledger.rules.clearing.deficits import shares
from ledger.rules.clearing.invoicing.interest import interest_not_posted
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.deciding import carry_out
from ledger.rules.core.state import Result
from ledger.rules.core.versions import instead_of
from ledger.rules.items.control import items_against_postings
from ledger.rules.register.conditions import Check, outstanding
from ledger.rules.register.participants import Participant
from ledger.rules.runs.leaving import months_not_run


class _Deferring(Context):
    def emit(self, *results: Result) -> None:
        self.results.extend(results)

    def flag(self, slip: str) -> None:
        pass


@instead_of(carry_out, through=1)
def _carry_out(decision: Decision, context: Context) -> None:
    deferring = _Deferring(
        context.state, context.archive, context.upto, context.time, context.source, context.id
    )
    decision.decide(deferring)
    context.emit(*deferring.results)


@instead_of(items_against_postings, through=1)
@instead_of(open_correction, through=1)
@instead_of(open_opening_balance, through=1)
@instead_of(shares.bill_share, through=1)
@instead_of(shares.bill_payer, through=1)
@instead_of(shares.set_unpaid_apart, through=1)
@instead_of(shares.cancel_unpaid, through=1)
def _no_items(*_: object) -> None:
    pass


@instead_of(outstanding, through=1)
def _outstanding(
    checks: list[Check], context: Context, participant: Participant, last_day: date
) -> list[str]:
    known = [check for check in checks if check not in (interest_not_posted, months_not_run)]
    ordered = sorted(known, key=lambda check: check.__name__)
    return [line for check in ordered for line in check(context, participant, last_day)]
