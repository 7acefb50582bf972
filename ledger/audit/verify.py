"""Checks the hash chain, and the invariants that postings keep whatever the rules compute."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ledger.audit.findings import FaultError, Finding
from ledger.errors import UsageError
from ledger.log.rows import GENESIS, RESULT_KINDS, Kind, Row, digest
from ledger.numbers import cents, euros
from ledger.rules.core.accounts import ACCOUNTS
from ledger.rules.core.postings import POSTING_TYPES, ChargePosted
from ledger.rules.runs.results import SettlementCompleted, StatementIssued


@dataclass(frozen=True)
class Anchor:
    """A hash kept outside the ledger. Only it can expose a chain rewritten whole, or cut short."""

    hash: bytes
    position: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Anchor":
        position, _, digits = text.strip().rpartition(":")
        with suppress(ValueError):
            if len(value := bytes.fromhex(digits)) == len(GENESIS):
                return cls(value, int(position) if position else None)
        raise UsageError(
            f"an anchor is HASH or POSITION:HASH, with 64 hexadecimal digits, not {text!r}"
        )


def verify(rows: Iterable[Row], anchors: Sequence[Anchor] = ()) -> Finding:
    finding = Finding()
    try:
        _check(rows, anchors, finding)
    except FaultError as fault:
        finding.fault = fault
    return finding


def _check(rows: Iterable[Row], anchors: Sequence[Anchor], finding: Finding) -> None:
    previous = GENESIS
    position = 0
    decision = None
    wanted = {anchor.hash for anchor in anchors}
    seen = {}
    fact = Kind.FACT.value
    for row in rows:
        position += 1
        if row.position != position:
            raise FaultError(min(position, row.position), "a row is missing or out of place")
        # An empty text or a zero day hashes like null, so neither may stand in a row.
        hashes_like_null = "" in row or row.first_day == 0 or row.last_day == 0
        if digest(previous, row) != row.hash or hashes_like_null:
            raise FaultError(position, "the row does not match its hash")
        if decision or row.kind != fact:
            decision = _follow(decision, row, previous, finding)
        previous = row.hash
        finding.events = position
        if previous in wanted:
            seen[previous] = position
    if decision:
        decision.close()
    finding.head_hash = previous.hex()
    for anchor in anchors:
        if anchor.hash not in seen or anchor.position not in (None, seen[anchor.hash]):
            raise _lost(anchor, position)


def _lost(anchor: Anchor, head: int) -> FaultError:
    if anchor.position is None:
        return FaultError(
            head, "no row up to here has the anchor's hash: the log was rewritten or cut short"
        )
    if anchor.position > head:
        return FaultError(
            head + 1, f"the log ends before the anchor at {anchor.position}: it was cut short"
        )
    return FaultError(
        anchor.position, "the hash is not the anchor's: the log was rewritten here or earlier"
    )


def _follow(
    decision: "_Decision | None", row: Row, previous: bytes, finding: Finding
) -> "_Decision | None":
    if row.kind in RESULT_KINDS:
        if decision is None:
            raise FaultError(row.position, "a result follows no decision")
        try:
            decision.take(row, previous)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise FaultError(row.position, f"the result is malformed ({error!r})") from None
        finding.postings += row.type in POSTING_TYPES
        return decision
    if decision:
        decision.close()
    if row.kind != Kind.DECISION:
        return None
    finding.decisions += 1
    return _Decision(row.position)


class _Decision:
    """The results of one decision, added up."""

    def __init__(self, position: int) -> None:
        self._position = position
        self._results = 0
        self._postings = self._statements = self._charges = self._credits = 0
        self._totals: Counter[tuple[str, str]] = Counter()
        self._nets: Counter[str] = Counter()
        self._pools: defaultdict[tuple[str, str], list[list[int]]] = defaultdict(list)
        self._completed = False

    def take(self, row: Row, previous: bytes) -> None:
        event = row.event
        data = event["data"]
        self._results += 1
        if (event["type"], event["cause"], data["position"]) != (
            row.type,
            self._position,
            row.position,
        ):
            raise FaultError(
                row.position, "the result names another type, cause or position than its row"
            )
        if row.type in POSTING_TYPES:
            self._posting(row, data)
        elif row.type == StatementIssued.TYPE:
            self._statements += 1
            if cents(data["net"]) != self._nets[data["participant"]]:
                raise FaultError(row.position, "the statement is not the sum of its postings")
        elif row.type == SettlementCompleted.TYPE:
            self._completion(row, data, previous)

    def _posting(self, row: Row, data: dict[str, Any]) -> None:
        amount = cents(data["amount"])
        periods = data["period_cents"]
        account = ACCOUNTS[data["account"]]
        if (amount < 0) != (row.type == ChargePosted.TYPE):
            raise FaultError(row.position, f"a {row.type} has the amount {data['amount']}")
        if periods is not None and sum(periods) != amount:
            raise FaultError(row.position, "the amount is not the sum of its periods")
        if data["run"] is None:
            return
        self._postings += 1
        self._charges += min(amount, 0)
        self._credits += max(amount, 0)
        self._totals[data["participant"], account.name] += amount
        self._nets[data["participant"]] += amount
        # What a run puts on an auxiliary account has to come to zero by itself.
        pool = account.name if account.auxiliary else account.pool
        if pool:
            self._pools[pool, data["day"]].append(periods or [amount])

    def _completion(self, row: Row, data: dict[str, Any], previous: bytes) -> None:
        self._completed = True
        totals: Counter[tuple[str, str]] = Counter()
        for participant, amounts in data["totals"].items():
            for account, amount in amounts.items():
                totals[participant, account] = cents(amount)
        charges, credits = cents(data["charges"]), cents(data["credits"])
        stated = (data["postings"], data["statements"], charges, credits, totals)
        if stated != (self._postings, self._statements, self._charges, self._credits, self._totals):
            raise FaultError(row.position, "the run's control totals are not those of its postings")
        if data["chain"] != {"position": row.position - 1, "hash": previous.hex()}:
            raise FaultError(row.position, "the run's anchor is not the hash of the row before it")

    def close(self) -> None:
        if not self._results or (self._postings and not self._completed):
            raise FaultError(self._position, "the decision's results are incomplete")
        for (pool, day), postings in self._pools.items():
            if len(set(map(len, postings))) > 1:
                raise FaultError(
                    self._position, f"postings to {pool} disagree on the periods of {day}"
                )
            for number, total in enumerate(map(sum, zip(*postings, strict=True)), 1):
                if total:
                    reason = (
                        f"this run's postings to {pool} sum to {euros(total)} in period {number} "
                        f"of {day}"
                    )
                    raise FaultError(self._position, reason)
