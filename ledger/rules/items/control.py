"""The control on every decision: its items change each balance exactly as its postings do."""

from collections import Counter

from ledger.numbers import euros
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.postings import Posting
from ledger.rules.core.state import Result, State
from ledger.rules.core.versions import revised
from ledger.rules.items.records import Item


@revised
def items_against_postings(state: State, results: list[Result]) -> str | None:
    """Says where they differ. A reversal needs no items, as it takes back those of its decision."""
    if any(result.takes_back() for result in results):
        return None
    unitemised: Counter[tuple[str, str]] = Counter()
    for result in results:
        if isinstance(result, Posting):
            unitemised[result.participant, ACCOUNTS[result.account].book] += result.amount
        elif isinstance(result, Item):
            unitemised[result.participant, result.book] -= result.amount
    for (participant, book), amount in unitemised.items():
        if amount:
            return f"{euros(amount)} of {participant} in the {book} book would be in no open item"
    return None
