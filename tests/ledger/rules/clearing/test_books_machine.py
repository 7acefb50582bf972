"""Seeded lives of a market, with reversals, checked after each step.

The oracle for a reversal is a twin ledger that never got the decision. Half of the lives begin
under rules version 1, and are carried over.
"""

import json
import os
from collections import Counter

import pytest

from ledger.numbers import cents, euros
from ledger.reports.books.open_items import ageing
from ledger.reports.books.trial_balance import trial_balance
from ledger.rules.clearing.deficits.case import Cases
from ledger.rules.clearing.deficits.case_cash import cash_to_move
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.clearing.guarantees.lodged import Guarantees
from ledger.rules.clearing.invoicing.interest import InterestCharged
from ledger.rules.core.accounts import ACCOUNTS, BOOKS
from ledger.rules.core.postings import POSTING_TYPES
from ledger.rules.items.records import Cause, Subledgers
from ledger.rules.register.participants import Participants
from tests.support.lives import Life
from tests.support.market import Market, event

STEPS = 45
SEEDS = range(int(os.environ.get("TEST_LIVES", 24)))


def posted(market):
    """Cents by participant and account, from the log's own rows."""
    sums = Counter()
    for posting in market.results(*POSTING_TYPES):
        sums[posting["participant"], posting["account"]] += cents(posting["amount"])
    return {key: amount for key, amount in sums.items() if amount}


def picture(market):
    state = market.view.state
    open_items = {
        (item.participant, item.item): (item.model_dump(), subledger.open_cents(item))
        for subledger in state[Subledgers].values()
        for item in subledger.items.values()
    }
    records = [
        {name: record.model_dump(exclude={"flags"}) for name, record in state[part].items()}
        for part in (Cases, Guarantees, Participants)
    ]
    return posted(market), open_items, records, state[InterestCharged]


class Books:
    def __init__(self, seed):
        self.life = Life(seed)
        self.market = Market()
        self.twin = None
        self.standing = {}  # by id: the line, and the version that it was taken under
        self.seen = Counter()

    def offer(self, type_, data, version=2):
        name = f"e{self.market.chain.position}"
        line = event(type_, data, id=name, time=f"{self.life.day}T08:00:00Z")
        turned_down = take(self.market, line, version)
        assert turned_down is None or turned_down.code != "undecidable", turned_down
        if type_ == "reversal.requested":
            return turned_down
        if self.twin:
            assert getattr(take(self.twin, line, version), "code", None) == getattr(
                turned_down, "code", None
            )
        if not turned_down:
            self.standing[name] = line, version
            self.seen[type_] += 1
        return turned_down

    def send(self, type_, **data):
        assert (turned_down := self.offer(type_, data)) is None, turned_down

    def reverse_something(self):
        decisions = [row.event["id"] for row in self.market.chain.rows if row.kind == "decision"]
        latest = [name for name in decisions if name in self.standing][-12:]
        self.reverse(self.life.chance.choice(latest))
        self.twin = Market()
        for line, version in self.standing.values():
            assert take(self.twin, line, version) is None

    def reverse(self, name):
        request = {"request_id": name, "reason": "a mistake"}
        while refusal := self.offer("reversal.requested", request):
            assert refusal.code == "rested_on"
            self.seen["rested_on"] += 1
            self.reverse(refusal.outstanding[0].split()[1])
        del self.standing[name]
        self.seen["reversed"] += 1

    def check(self):
        state, sums = self.market.view.state, posted(self.market)
        self._books_sum_to_zero(state, sums)
        self._items_equal_balances(state, sums)
        self._payers_bear_no_more_than_the_losses(state)
        if self.twin:
            assert picture(self.market) == picture(self.twin)

    def _books_sum_to_zero(self, state, sums):
        expected, by_book = Counter(), Counter()
        for (participant, account), amount in sums.items():
            expected[ACCOUNTS[account].book, participant] += amount
            expected[ACCOUNTS[account].book, account] -= amount
        report = trial_balance(state, None, None)
        assert Counter({(row.book, row.name): row.closing for row in report.rows}) == expected
        for row in report.rows:
            by_book[row.book] += row.closing
        assert not any(by_book.values())
        assert sum(amount for (_, account), amount in sums.items() if ACCOUNTS[account].pool) == 0

    def _items_equal_balances(self, state, sums):
        differences = Counter()
        for (participant, account), amount in sums.items():
            differences[participant, ACCOUNTS[account].book] += amount
        for row in ageing(state, self.life.day.replace(year=2100)).rows:
            differences[row.participant, row.book] -= row.total
        assert not any(differences.values())

    def _payers_bear_no_more_than_the_losses(self, state):
        sent = [json.loads(line) for line, _ in self.standing.values()]
        losses = {
            said["data"]["case"]: cents(said["data"]["loss"])
            for said in sent
            if "loss" in said["data"]
        }
        shared = Counter()
        for decided in state.standing():
            for result in decided.results:
                if getattr(result, "charge", "") in (
                    "deficit_share",
                    "deficit_refund",
                    "share_cancelled",
                ):
                    shared[result.case] -= result.amount
        assert losses.keys() == state[Cases].keys()
        for name, case in state[Cases].items():
            borne = shared[name] - sum(case.total("owing").values())
            borne -= sum(waiting.amount for waiting in case.held)
            # A share that is unpaid in one case is no second loss in another.
            assert borne <= losses[name] - sum(case.already_shared.values())
            regime = REGIMES[case.regime]
            if not any(version == 1 for _, version in self.standing.values()):
                assert regime.owed_by_defaulter(case) == regime.borne_by_others(case)
                assert self._open_in(state, name, Cause.UNPAID_SHARE) == case.total("owing")
                claims = self._open_in(state, name, Cause.CLAIM).get(case.defaulter, 0)
                assert regime.owed_by_defaulter(case) <= claims <= losses[name]

    def _open_in(self, state, case, cause):
        owed = Counter()
        for subledger in state[Subledgers].values():
            for item in subledger.open_items():
                if (item.case, item.cause) == (case, cause):
                    owed[item.participant] -= subledger.open_cents(item)
        return dict(owed)

    def finish(self):
        """Everyone pays, and all cash is moved on."""
        state, cash = self.market.state, {"on": str(self.life.day)}
        for name in list(state[Cases]):
            while cycle := state[Cases][name].open_cycle:
                self.send("deficit.cycle_closed", case=name, cycle=cycle.cycle, unpaid=[])
        for causes in ([Cause.CLAIM], [Cause.UNPAID_SHARE]):
            for participant, subledger in sorted(state[Subledgers].items()):
                for item in subledger.open_items():
                    if item.cause in causes and (owed := -subledger.open_cents(item)):
                        about = {"participant": participant, "reference": item.item}
                        self.send("payment.recorded", **about, amount=euros(owed), **cash)
        for name, case in list(state[Cases].items()):
            # This is the step that brings a case of version 1 up to date.
            self.send("deficit.corrected", case=name, loss=euros(case.loss))
            for purpose, amount in cash_to_move(state[Cases][name]).items():
                if amount:
                    about = {"case": name, "purpose": purpose, "reference": "r"}
                    self.send("deficit.cash_recorded", **about, amount=euros(amount), **cash)
        for participant in state[Participants]:
            for book in BOOKS:
                owed = sum(map(cents, self.market.owes(participant, book).values()))
                about = {"participant": participant, "book": book}
                self.send("payment.recorded", **about, amount=euros(owed), reference="rest", **cash)
                self.offer("set_off.requested", about)
        for row in trial_balance(state, None, None).rows:
            account = ACCOUNTS.get(row.name) if row.kind == "account" else None
            if row.closing and account and not (account.pool or account.auxiliary):
                about = {"account": row.name, "reference": "rest"}
                self.send("remittance.recorded", **about, amount=euros(row.closing), **cash)


def take(market, line, version):
    return market.take([line]) if version > 1 else market.take_under_version_1(line)


def lived(seed):
    books = Books(seed)
    under_version_1 = STEPS // 2 if seed % 2 else 0
    for type_, data in books.life.opening():
        assert books.offer(type_, data, 1 if under_version_1 else 2) is None
    for number in range(STEPS):
        version = 1 if number < under_version_1 else 2
        state = books.market.state if version == 1 else books.market.view.state
        if version > 1 and number > 10 and books.life.chance.random() < 0.12:
            books.reverse_something()
        else:
            for type_, data in books.life.step(state, version=version):
                books.offer(type_, data, version)
        if version > 1:
            books.check()
    return books


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_hold_after_every_step_and_come_to_zero_in_the_end(seed):
    books = lived(seed)
    books.finish()
    books.check()
    state = books.market.state
    left = [row for row in trial_balance(state, None, None).rows if row.closing]
    assert [row for row in left if row.kind != "account" or not ACCOUNTS[row.name].pool] == []
    assert [item for held in state[Subledgers].values() for item in held.open_items()] == []
    books.market.audit()


def test_the_lives_reach_every_kind_of_step():
    seen = sum((lived(seed).seen for seed in range(0, 16, 2)), Counter())
    wanted = """reversed rested_on settlement.requested payment.recorded interest.requested
        guarantee.lodged default.declared deficit.cycle_closed deficit.recovered deficit.corrected
        participant.terminated set_off.requested deficit.cash_recorded"""
    assert [step for step in wanted.split() if not seen[step]] == []
