"""The embedded broker cannot delete records, so here its answer on where a partition begins is overridden."""

import asyncio

from consumers.probe import Probe
from service.kafka import probing, publish
from service.workers import Workers
from tests.support.scenarios import lines_of, messages
from tests.support.servers import sql


async def test_lost_offsets_raise_an_alarm_and_hold_decisions_until_accepted(engine, kafka, database_url, monkeypatch):
    def types():
        return [row["type"] for row in sql(database_url, "SELECT type FROM log")]

    async def beginnings(probe, partitions):
        return {own: 2 if own.topic == kafka.topic("activations") and own == used else 0 for own in partitions}

    await publish(kafka, messages(lines_of("worked-week")[:18]))
    async with probing(kafka) as probe:
        [used] = [own for own, end in (await probe.ends(probe.cluster.partitions["activations"])).items() if end]
    monkeypatch.setattr(Probe, "beginnings", beginnings)
    name = f"{used.topic}/{used.partition}@2"

    async with Workers(engine, kafka).running() as workers, asyncio.timeout(60):
        while "retention" not in workers.problems or "price.recorded" not in types():
            await asyncio.sleep(0.2)
        await asyncio.sleep(1)
        assert f"--accept-lost {name}" in workers.problems["retention"]
    assert types().count("message.rejected") == 1
    assert "settlement.requested" not in types()

    async with Workers(engine, kafka, [name]).running() as workers, asyncio.timeout(90):
        await workers.settled()
    assert types().count("message.rejected") == 1
    assert "settlement.requested" in types()
