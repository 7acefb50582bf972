"""A forger here is thorough: it seals the whole chain again after its change."""

import msgspec
import pytest

from ledger.audit.replay import replay
from ledger.audit.verify import Anchor, verify
from ledger.log.batch import WithPending
from ledger.log.rows import GENESIS, digest
from ledger.numbers import divide_each
from ledger.rules.balancing.weekly import imbalance
from tests.support.market import small_market


def settled():
    market = small_market()
    market.meter("LB", 26)
    market.run()
    return market.chain.rows


def resealed(rows):
    previous, sealed = GENESIS, []
    for row in rows:
        if row.type == "settlement.completed":
            row = edited(row, lambda data, before=previous: data["chain"].update(hash=before.hex()))
        previous = digest(previous, row)
        sealed.append(row._replace(hash=previous))
    return sealed


def edited(row, change):
    event = row.event
    change(event["data"])
    return row._replace(body=msgspec.json.encode(event))


def first(rows, type_):
    return next(row for row in rows if row.type == type_)


def replaced(rows, row):
    return resealed([row if original.position == row.position else original for original in rows])


def test_replay_catches_wrong_postings_that_balance_under_a_valid_chain(monkeypatch):
    def four_cents_less(values, per_cent):
        return [amount and amount - 4 for amount in divide_each(values, per_cent)]

    with monkeypatch.context() as patch:
        patch.setattr(imbalance, "divide_each", four_cents_less)
        rows = settled()
    assert verify(rows).fault is None
    fault = replay(rows, WithPending(rows)).fault
    assert fault.position == first(rows, "credit.posted").position
    assert (
        "data.amount is stored as '74.29', and recomputed as '74.26'" in fault.reason
    )  # 100 × 75/101


def test_replay_catches_a_changed_input_under_a_valid_chain():
    rows = settled()
    reading = [row for row in rows if row.type == "metering.recorded"][-1]
    forged = replaced(rows, edited(reading, lambda data: data.update(mwh=["27"])))
    assert verify(forged).fault is None
    assert (
        replay(forged, WithPending(forged)).fault.position == first(rows, "credit.posted").position
    )


def test_replay_catches_a_fact_hidden_under_other_days():
    rows = settled()
    price = first(rows, "price.recorded")
    forged = replaced(rows, price._replace(first_day=15000, last_day=15000))
    assert replay(forged, WithPending(forged)).fault.position == price.position


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda data: data.update(amount="-99.00"), "not the sum of its periods"),
        (lambda data: data["period_cents"].reverse(), "sum to"),
        (lambda data: data.update(participant="A"), "statement is not the sum"),
        (lambda data: data.update(account="uplift"), "control totals"),
        (lambda data: data.pop("amount"), "malformed"),
    ],
)
def test_verify_checks_the_invariants_under_a_valid_chain(change, reason):
    rows = settled()
    assert (
        reason in verify(replaced(rows, edited(first(rows, "charge.posted"), change))).fault.reason
    )


def test_a_run_without_its_end_is_a_fault():
    assert "incomplete" in verify(settled()[:-1]).fault.reason


def test_only_an_anchor_exposes_a_rewritten_or_shortened_chain():
    rows = settled()
    anchor = Anchor.parse("{position}:{hash}".format(**rows[-1].event["data"]["chain"]))
    rewritten = resealed([rows[0]._replace(recorded_us=2), *rows[1:]])
    shortened = rows[: first(rows, "settlement.requested").position - 1]
    assert (
        verify(rows, [anchor]).fault is verify(rewritten).fault is verify(shortened).fault is None
    )
    assert "rewritten" in verify(rewritten, [anchor]).fault.reason
    assert "cut short" in verify(shortened, [anchor]).fault.reason
    assert verify(rewritten, [Anchor(anchor.hash)]).fault
