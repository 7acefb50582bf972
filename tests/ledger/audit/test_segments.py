"""A replay in segments, and in several processes, gives the verdict of a replay in one piece."""

import gc
import json
import weakref
from random import Random

import pytest

from consumers.ingest import ingest
from ledger.audit import segments
from ledger.audit.bundle import Bundle, write_bundle
from ledger.audit.replay import replay
from ledger.log.batch import WithPending
from ledger.log.queries import Head
from ledger.periods import parse_term
from ledger.rules.balancing.weekly.week import settled_week
from ledger.rules.core.context import View
from service.runtime.replaying import replay_bundle, replay_database
from tests.service.http.market import lived_in_market
from tests.support import scenarios, servers
from tests.support.market import WEEK, small_market


@pytest.fixture(autouse=True)
def short_segments(monkeypatch):
    monkeypatch.setattr(segments, "SEGMENT_ROWS", 7)


def bundled(rows, path):
    write_bundle(path, Head(len(rows), rows[-1].hash), rows, published=0)
    return Bundle(path)


async def test_a_forgery_anywhere_is_named_as_in_one_piece(tmp_path):
    rows = lived_in_market().chain.rows
    forgeable = [row for row in rows if b'"amount":' in row.body or b'"mwh":' in row.body]
    faults = set()
    for target in [None, *Random(1).sample(forgeable, 12)]:
        forged = list(rows)
        if target:
            body = target.body.replace(b'"amount":', b'"amount":"x","was":').replace(b"100", b"101")
            forged[target.position - 1] = target._replace(body=body)
        whole = replay(forged, WithPending(forged))
        parted = await replay_bundle(bundled(forged, tmp_path / "log.gz"), jobs=1)
        assert parted.as_json() == whole.as_json()
        faults.add(whole.fault and whole.fault.position)
    assert None in faults
    assert len(faults) > 8


async def test_several_processes_replay_a_database_and_its_export(
    engine, writer, database_url, tmp_path
):
    market = lived_in_market()
    rows = market.chain.rows
    await ingest(writer, scenarios.messages(market.lines))
    counted = []
    finding = await replay_database(engine, lambda done, total: counted.append(done), jobs=2)
    assert (finding.fault, finding.events) == (None, len(rows))
    assert counted == sorted(counted) != [0]

    exported = await replay_bundle(bundled(rows, tmp_path / "log.gz"), jobs=2)
    assert exported == replay(rows, WithPending(rows))

    # Later segments cannot even read this result. It is the segment that holds it that counts.
    first_result = next(row for row in rows if row.kind == "result")
    servers.tamper(
        database_url,
        "UPDATE log SET body = $1 WHERE position = $2",
        json.dumps({"rules": 2}).encode(),
        first_result.position,
    )
    assert (await replay_database(engine, jobs=2)).fault.position == first_result.position


async def test_an_export_with_rows_out_of_order_is_a_fault(tmp_path):
    rows = list(small_market().chain.rows)
    finding = await replay_bundle(bundled([*rows[:4], *rows[2:]], tmp_path / "log.gz"))
    assert (finding.fault.position, finding.fault.reason) == (5, "a row is missing or out of place")


def test_a_worked_out_week_is_freed_without_the_cycle_collector():
    market = small_market()
    rows = market.chain.rows
    gc.disable()
    try:
        week = weakref.ref(
            settled_week(View(market.state, WithPending(rows), len(rows)), parse_term(WEEK))
        )
        assert week() is None
    finally:
        gc.enable()
