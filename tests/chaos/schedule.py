"""A seeded schedule: four weeks of a market flow in, and something breaks in each."""

import asyncio
import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from random import Random

from aiokafka.errors import KafkaError

from consumers import OUTBOX_READER
from ledger.errors import LedgerError
from ledger.periods import Week
from service.clearing_house import ClearingHouse
from service.kafka import probing, publish
from service.simulation.market import Market, as_messages
from tests.chaos.rig import SESSION_S, BrokenPromiseError, Rig
from tests.support.command import Command
from tests.support.servers import new_database, sql

CRASH_POINTS = ("mid-append", "mid-run", "before-offsets", "mid-publish")
FAULTS = (*CRASH_POINTS, "kill", "postgres-crash", "broker-cut", "rebalance", "freeze")
# Each with the fault that exposes its absence.
SAFEGUARDS = {"offsets-after-database": "mid-append", "checkpoint-after-acks": "mid-publish"}


def faults_for(seed):
    return Random(seed).sample(FAULTS, 4)


def weeks_of_events(seed):
    market, first = Market(seed, participants=8, entities=20, providers=2), Week(date(2022, 3, 7))
    weeks = [list(market.settled_week(first + number, corrected=True)) for number in range(4)]
    weeks[0][:0] = market.registrations(first.monday)
    day = date(2022, 5, 25)
    default = {"case": "D", "participant": "SUP-2", "regime": "clearing_house", "on": day, "loss": "1000000"}
    closed = {"case": "D", "cycle": 1, "unpaid": [{"participant": "SUP-3", "amount": "1000"}]}
    weeks[3] += [
        market.event("default.declared", "D", day, default),
        market.event("deficit.cycle_closed", "D", day, closed),
    ]
    return weeks


def run_schedule(seed, faults=None, removed_safeguard=None):
    """Returns the promises that were broken, and the services' log."""
    chance, faults = Random(seed), faults or faults_for(seed)
    weeks = weeks_of_events(seed)[: len(faults)]
    with Rig(removed_safeguard) as rig, ThreadPoolExecutor(1) as upstream:
        rig.open()
        try:
            rig.wait_until("both services", lambda: rig.log.count("consuming") >= 2)
            for fault, events in zip(faults, weeks, strict=True):
                if fault in CRASH_POINTS:
                    (rig.folder / f"armed-{fault}").touch()
                flowing = upstream.submit(_publish_until_acknowledged, rig, events, chance.randint(200, 900))
                _strike(rig, fault, chance)
                flowing.result()
            rig.wait_until("the backlog and the outbox", lambda: _is_drained(rig))
            broken = list(_broken_promises(rig, [event for week in weeks for event in week]))
            while rig.services:
                rig.terminate(0, restart=False)
                del rig.services[0]
        except BrokenPromiseError as error:
            broken = [str(error)]
        return broken, rig.log


def _publish_until_acknowledged(rig, events, chunk):
    for start in range(0, len(events), chunk):
        for attempts_left in reversed(range(100)):
            try:
                asyncio.run(publish(rig.kafka, as_messages(events[start : start + chunk])))
                break
            except (KafkaError, OSError):
                if not attempts_left:
                    raise
                time.sleep(0.5)
        time.sleep(0.1)


def _strike(rig, fault, chance):
    victim = chance.randrange(2)
    time.sleep(chance.uniform(0, 0.8))
    if fault in CRASH_POINTS:
        rig.wait_until(f"a crash {fault}", lambda: not (rig.folder / f"armed-{fault}").exists())
    elif fault == "kill":
        rig.kill(victim)
    elif fault == "postgres-crash":
        rig.postgres.stop("immediate")
        time.sleep(chance.uniform(0.5, 4))
        rig.postgres.start(rig.postgres_port)
    elif fault == "broker-cut":
        rig.relay.cut()
        time.sleep(chance.uniform(0.5, SESSION_S + 3))
        rig.relay.restore()
    elif fault == "rebalance":
        rig.terminate(victim, restart=True)
    elif fault == "freeze":
        # Past its session, so that it wakes with a batch for partitions it no longer owns.
        frozen = rig.services[victim]
        frozen.send_signal(signal.SIGSTOP)
        time.sleep(SESSION_S + chance.uniform(1, 6))
        frozen.send_signal(signal.SIGCONT)


def _is_drained(rig):
    async def backlog():
        async with probing(rig.kafka) as probe:
            return await probe.backlog()

    unsent = "SELECT max(position) - (SELECT position FROM checkpoint WHERE reader = $1) FROM log"
    return not asyncio.run(backlog()) and sql(rig.url, unsent, OUTBOX_READER)[0][0] == 0


def _postings(url):
    rows = sql(url, "SELECT body FROM log WHERE type IN ('charge.posted', 'credit.posted') ORDER BY position")
    events = (json.loads(row["body"]) for row in rows)
    return [(own["id"], own["data"] | {"position": None, "working": None}) for own in events]


def _broken_promises(rig, events):
    acknowledged = sorted("{source}\t{id}".format(**json.loads(event)) for event in events)
    stored = sorted(row[0] for row in sql(rig.url, "SELECT identity FROM log WHERE identity IS NOT NULL"))
    if stored != acknowledged:
        yield f"{len(acknowledged)} inputs were acknowledged, and {len(stored)} are in the log"

    (rig.folder / "events.jsonl").write_bytes(b"\n".join(events))
    undisturbed = Command(rig.folder, database_url=(url := new_database(rig.url)))
    undisturbed("ingest", "events.jsonl")
    if _postings(rig.url) != _postings(url):
        yield "the postings differ from those of an undisturbed run"
    if rig.ledger.json("balances") != undisturbed.json("balances"):
        yield "the projected balances differ from those of an undisturbed run"

    results = sql(rig.url, "SELECT body FROM log WHERE kind IN ('result', 'detail')")
    expected, house = {(event := json.loads(row["body"]))["id"]: event for row in results}, ClearingHouse()
    with suppress(LedgerError):
        asyncio.run(house.read(rig.kafka, len(expected), timeout_s=15))
    if house.events != expected:
        yield f"the clearing house has {len(house.events)} of {len(expected)} settlement events"

    for check in ("verify", "replay"):
        if fault := rig.ledger.json(check, status=None)["fault"]:
            yield f"{check}: {fault}"
