"""Stored data opens whole: a log from each released format still restores, verifies, replays and
grows.
"""

import pytest

from consumers.ingest import ingest
from ledger.audit.bundle import Bundle
from ledger.audit.replay import replay
from ledger.log.batch import WithPending
from projections.balances import balances
from service.runtime.auditing import verify_database
from service.runtime.backup import restore
from service.runtime.replaying import replay_database
from tests.support import ROOT, money
from tests.support.market import event
from tests.support.scenarios import messages


@pytest.mark.parametrize("number", money.NUMBERS)
def test_decisions_of_rules_version_1_replay_byte_for_byte(number):
    rows = list(Bundle(ROOT / "tests" / "data" / "rules-1" / f"{number}.jsonl.gz").rows())
    finding = replay(rows, WithPending(rows))
    assert (finding.fault, finding.events) == (None, len(rows))


@pytest.mark.parametrize("name", ["format-1.jsonl.gz"])
async def test_a_released_log_opens_whole(engine, writer, name):
    await restore(engine, Bundle(ROOT / "tests" / "data" / name))
    async with engine.connect() as connection:
        week = await balances(connection, period="2022-W10")
    assert week.participants == {
        "GEN": 149_000,
        "SUP-1": -147_512,
        "SUP-2": -1_488,
    }  # the worked week

    more = event("deficit.recovered", {"case": "G", "amount": 1}, source="a later release")
    receipt = await ingest(writer, messages([more]))
    assert (receipt.appended, receipt.refused) == (1, [])
    assert (await verify_database(engine)).fault is (await replay_database(engine)).fault is None
