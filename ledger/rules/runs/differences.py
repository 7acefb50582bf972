"""[A] A run posts the difference between its calculation and what is already posted."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from operator import add, sub
from typing import Any

from ledger.numbers import cents
from ledger.periods import Term
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.context import View
from ledger.rules.core.postings import POSTING_TYPES, Posting, posting
from ledger.rules.runs.kinds import RUN_KINDS, Calculation, Key, RunKind, same_family
from ledger.rules.runs.results import Runs


class Posted:
    """What the runs of one family have posted for a term so far."""

    def __init__(self, view: View, kind: RunKind[Any], term: Term) -> None:
        self.by_period: dict[Key, list[int]] = {}
        self.whole: Counter[Key] = Counter()
        if not same_family(view.state[Runs].of(term), kind):
            return
        for data in view.raw_details(POSTING_TYPES, term):
            # Art. 104.10: what was re-allocated stays so, and later runs do not count it.
            if RUN_KINDS[data["run"]].family != kind.family or ACCOUNTS[data["account"]].auxiliary:
                continue
            day = date.fromisoformat(data["day"])
            key = Key(data["participant"], data["entity"], data["account"], data["charge"], day)
            if (amounts := data["period_cents"]) is None:
                self.whole[key] += cents(data["amount"])
            else:
                earlier = self.by_period.get(key)
                self.by_period[key] = list(map(add, earlier, amounts)) if earlier else amounts

    def by_participant(self, account: str, charge: str) -> Counter[str]:
        totals: Counter[str] = Counter()
        for key, amount_cents in self.whole.items():
            if (key.account, key.charge) == (account, charge):
                totals[key.participant] += amount_cents
        return totals


def differences(calculation: Calculation, posted: Posted, term: Term, run: str) -> list[Posting]:
    found = sorted(_changes(calculation, posted), key=lambda own: (own[0][0], own[0][1] or "", own[0][2:]))
    period = str(term)
    return [
        posting(amount_cents, period=period, run=run, period_cents=period_cents, **key._asdict())
        for key, amount_cents, period_cents in found
    ]


def _changes(calculation: Calculation, posted: Posted) -> Iterator[tuple[Key, int, list[int] | None]]:
    for key in calculation.by_period.keys() | posted.by_period.keys():
        due, before = calculation.by_period.get(key), posted.by_period.get(key)
        change = list(map(sub, due or [0] * len(before), before)) if before else due or []
        if any(change):
            yield key, sum(change), change
    for key in calculation.assessed.keys() | posted.whole.keys():
        assessed = calculation.assessed.get(key)
        if change_cents := (assessed.amount_cents if assessed and assessed.posted else 0) - posted.whole[key]:
            yield key, change_cents, None
