"""[A] The defaulter owes the loss once. A case charges it only the part that its balance does not show."""

from ledger.numbers import euros
from ledger.rules.clearing.deficits.case import Cases
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.postings import Balances
from ledger.rules.runs.results import Runs


def recognise_loss(handling: Handling, loss_cents: int, unposted_cents: int | None) -> None:
    """Unless the declaration says otherwise, the loss is in whatever debt no other case accounts for."""
    state, name, book = handling.context.state, handling.case.defaulter, handling.regime.book
    claimed = 0
    for other in state[Cases].values():
        if REGIMES[other.regime].book is book:
            claimed += other.total("owing").get(name, 0)
            claimed += other.open_cycle.shares.get(name, 0) if other.open_cycle else 0
            claimed += (
                REGIMES[other.regime].owed_by_defaulter(other) if other.defaulter == name else 0
            )
    debt = max(0, -state[Balances].of_participant(name, book) - claimed)
    handling.case.runs_accounted_for = _posted_by_runs(handling)
    _charge(
        handling,
        loss_cents,
        min(loss_cents, debt) if unposted_cents is None else loss_cents - unposted_cents,
    )


def recognise_change(handling: Handling, change_cents: int) -> None:
    """A correction is already in the balance as far as runs since have moved it the same way."""
    case = handling.case
    by_runs = case.runs_accounted_for - _posted_by_runs(handling)
    shown = (
        max(0, min(change_cents, by_runs))
        if change_cents > 0
        else min(0, max(change_cents, by_runs))
    )
    case.runs_accounted_for -= shown
    # The case takes back no more than it charged.
    _charge(
        handling,
        change_cents,
        min(shown, change_cents + case.recognised) if change_cents < 0 else shown,
    )


def _posted_by_runs(handling: Handling) -> int:
    runs = (run for runs in handling.context.state[Runs].values() for run in runs)
    totals = (own for run in runs for own in run.totals.get(handling.case.defaulter, {}).items())
    return sum(
        amount for account, amount in totals if ACCOUNTS[account].book == handling.regime.book.name
    )


def _charge(handling: Handling, loss_cents: int, shown_cents: int) -> None:
    values = {
        "loss, or its change (€)": euros(loss_cents),
        "already in the balance (€)": euros(shown_cents),
    }
    working = handling.working("−(loss − already in the balance)", values)
    handling.post(
        handling.case.defaulter,
        "loss",
        shown_cents - loss_cents,
        working,
        handling.regime.book.defaults,
    )
    handling.case.recognised += loss_cents - shown_cents
