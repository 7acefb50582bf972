"""A run's statements and control totals, from its postings."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from ledger.rules.core.postings import Posting
from ledger.rules.runs.results import Statement, StatementLine


def statements_of(
    kind: type[Statement], period: str, run: str, postings: list[Posting], also: Iterable[str] = ()
) -> list[Statement]:
    """For each participant that has postings, and also for those named."""
    sums: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for posting in postings:
        sums[posting.participant][posting.account, posting.charge] += posting.amount
    counts = Counter(posting.participant for posting in postings)
    statements = []
    for participant in sorted({*also, *sums}):
        lines = [
            StatementLine(account=account, charge=charge, amount=amount)
            for (account, charge), amount in sorted(sums[participant].items())
        ]
        statement = kind(
            period=period,
            run=run,
            participant=participant,
            net=sums[participant].total(),
            postings=counts[participant],
            lines=lines,
        )
        statements.append(statement)
    return statements


def control_totals(postings: list[Posting], statements: list[Statement]) -> dict[str, Any]:
    """As fields of the run's last event."""
    accounts: Counter[str] = Counter()
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for statement in statements:
        for line in statement.lines:
            accounts[line.account] -= line.amount
            totals[statement.participant][line.account] += line.amount
    return {
        "postings": len(postings),
        "statements": len(statements),
        "charges": sum(posting.amount for posting in postings if posting.amount < 0),
        "credits": sum(posting.amount for posting in postings if posting.amount > 0),
        "accounts": dict(sorted(accounts.items())),
        "totals": {participant: dict(amounts) for participant, amounts in totals.items()},
    }
