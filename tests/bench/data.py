"""What the benchmarks work on."""

import json
import uuid
from datetime import date, timedelta
from functools import cache
from random import Random

from consumers.ingest import ingest
from ledger.log import queries
from ledger.log.database import reading
from ledger.log.rows import Kind
from ledger.log.writer import Writer
from ledger.periods import Week, first_period, start_of
from service.demo.market import Market, as_messages
from service.demo.paying import cash_events

WEEK = Week(date(2022, 3, 7))


def national(scale=1):
    """100 participants and 400 entities, 60 of them activated in most periods.

    `scale` multiplies the entities.
    """
    return Market(seed=1, participants=100, entities=400 * scale, providers=60 * scale)


def week_of_facts(market, week=WEEK):
    return [event for day in week.span.days for event in market.facts(day)]


def warm_up(market):
    """A decision that changes nothing of note."""
    working_day = {"day": WEEK.monday, "working": True, "reason": "to warm up"}
    return market.event("calendar.day_set", uuid.uuid4().hex, WEEK.monday, working_day)


def _metering(number, entity, start, values):
    data = {"entity": entity, "start": start.isoformat(), "resolution": "PT15M", "mwh": values}
    envelope = {
        "specversion": "1.0",
        "id": f"m-{number}",
        "source": "bench/metering",
        "type": "metering.recorded",
    }
    return json.dumps(
        {**envelope, "time": "2022-03-14T08:00:00Z", "data": data}, separators=(",", ":")
    ).encode()


@cache
def one_period_events(count=100_000):
    chance = Random(1)
    first = first_period(WEEK.monday)
    starts = [start_of(first + number) for number in range(count // 400 + 1)]
    return [
        _metering(
            number, f"E-{number % 400}", starts[number // 400], [f"{chance.uniform(0, 200):.3f}"]
        )
        for number in range(count)
    ]


@cache
def day_series(count=8_000):
    chance = Random(1)
    starts = [start_of(first_period(WEEK.monday + timedelta(days))) for days in range(count // 400)]
    values = ([f"{chance.uniform(0, 200):.3f}" for _ in range(96)] for _ in range(count))
    return [
        _metering(number, f"E-{number % 400}", starts[number // 400], day_values)
        for number, day_values in enumerate(values)
    ]


async def load(engine, *streams):
    writer = Writer(engine)
    for events in streams:
        await _append(writer, events)


async def _append(writer, events):
    receipt = await ingest(writer, as_messages(events))
    assert not receipt.rejected and not receipt.refused, receipt


def _flat_week(market, week):
    """The fewest facts that give every participant an amount."""
    hours = week.span.length // 4
    series = {"start": week.span.instant(0), "resolution": "PT60M"}
    price = {"series": "imbalance", "eur_per_mwh": ["100"] * hours}
    yield market.event("price.recorded", str(week), week.monday, series | price)
    for asset in market.fleet:
        for type_, mwh in (("schedule.recorded", "0"), ("metering.recorded", "1")):
            energy = {"entity": asset.entity, "mwh": [mwh] * hours}
            yield market.event(type_, f"{asset.entity}/{week}", week.monday, series | energy)


async def load_paid_weeks(engine, market, weeks):
    writer = Writer(engine)
    for week in weeks:
        request = market.request(week, "initial", (week + 1).monday + timedelta(3))
        async with reading(engine) as driver:
            before = (await queries.head(driver)).position
            await _append(writer, [*_flat_week(market, week), request])
            results = await queries.page(driver, before, kinds=[Kind.RESULT])
        await _append(writer, cash_events(market, [row.event for row in results]))
