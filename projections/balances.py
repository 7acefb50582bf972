"""Account and participant balances: now, by period, and as of any position or instant."""

from collections import Counter
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy import BigInteger, Column, ColumnElement, Index, Select, Table, func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.events.fields import Cents
from ledger.log.database import Driver
from ledger.numbers import cents
from ledger.periods import microseconds_of
from ledger.rules.balancing.accounts import BALANCING
from ledger.rules.core.accounts import Book
from ledger.rules.core.postings import POSTING_TYPES, ChargePosted
from projections import postings
from projections.base import Entry, Name, Projection, WholeCents, copy, matching, metadata

# Running totals, so that today's balances cost the same however long the log is.
total = Table(
    "projected_balance",
    metadata,
    Column("participant", Name, primary_key=True),
    Column("account", Name, primary_key=True),
    Column("amount_cents", WholeCents, nullable=False),
)

# One decision's charges, and its credits, summed. A run's rows all carry the position of its last posting so far.
movement = Table(
    "projected_movement",
    metadata,
    Column("upto", BigInteger, nullable=False, index=True),
    Column("recorded_us", BigInteger, nullable=False),
    Column("event_us", BigInteger, nullable=False),
    Column("period", Name),
    Column("participant", Name, nullable=False),
    Column("account", Name, nullable=False),
    Column("amount_cents", WholeCents, nullable=False),
    Index("projected_movement_by_period", "period"),
)

Clock = Literal["recorded", "event"]


class Balances(BaseModel):
    accounts: dict[str, Cents]
    participants: dict[str, Cents]


async def _apply(driver: Driver, entries: list[Entry]) -> None:
    moved: Counter[tuple[int, str | None, str, str, bool]] = Counter()
    last: dict[int, Entry] = {}
    for entry in entries:
        cause, data = entry.event["cause"], entry.data
        moved[
            cause,
            data["period"],
            data["participant"],
            data["account"],
            entry.type == ChargePosted.TYPE,
        ] += cents(data["amount"])
        last[cause] = entry
    stamps = {
        cause: (
            own.position,
            own.recorded_us,
            microseconds_of(datetime.fromisoformat(own.event["time"])),
        )
        for cause, own in last.items()
    }
    await copy(
        driver,
        movement,
        [(*stamps[cause], *key, amount) for (cause, *key, _), amount in moved.items()],
    )
    await driver.execute(
        f"""
        INSERT INTO {total.name} AS known
        SELECT participant, account, sum(amount_cents) FROM {movement.name} WHERE upto >= $1 GROUP BY 1, 2
        ON CONFLICT (participant, account) DO UPDATE SET amount_cents = known.amount_cents + excluded.amount_cents
        """,
        entries[0].position,
    )


PROJECTION = Projection(POSTING_TYPES, _apply)


async def balances(
    connection: AsyncConnection,
    *,
    book: Book = BALANCING,
    period: str | None = None,
    participant: str | None = None,
    as_of: int | datetime | None = None,
    clock: Clock | None = None,
) -> Balances:
    def sums(table: Table, *conditions: ColumnElement[bool]) -> Select[Any, Any, Any]:
        query = select(table.c.participant, table.c.account, func.sum(table.c.amount_cents))
        chosen = query.where(*conditions, *matching(table, period=period, participant=participant))
        return chosen.group_by(table.c.participant, table.c.account)

    if as_of is None:
        parts = [sums(total if period is None else movement)]
    elif isinstance(as_of, int):
        # Whole decisions from their sums, and the rest from the postings of a run that it cuts through.
        whole = (
            await connection.scalar(
                select(func.max(movement.c.upto)).where(movement.c.upto <= as_of)
            )
            or 0
        )
        rest = postings.table.c.position.between(whole + 1, as_of)
        parts = [sums(movement, movement.c.upto <= whole), sums(postings.table, rest)]
    else:
        instant_us = microseconds_of(as_of)
        clock = clock or await _clock_for(connection, instant_us)
        parts = [sums(movement, movement.c[f"{clock}_us"] <= instant_us)]

    accounts = Counter(
        {own.name: 0 for own in book.accounts if not own.auxiliary or own is BALANCING.reallocation}
    )
    in_book = {own.name for own in book.accounts}
    participants: Counter[str] = Counter({participant: 0} if participant else {})
    for part in parts:
        for holder, account, amount_cents in await connection.execute(part):
            if account in in_book:
                accounts[account] -= int(amount_cents)
                participants[holder] += int(amount_cents)
    return Balances(accounts=dict(accounts), participants=dict(sorted(participants.items())))


async def _clock_for(connection: AsyncConnection, instant_us: int) -> Clock:
    """Before its first row the ledger knew nothing, so history loaded later goes by the events' own time."""
    began_us = await connection.scalar(text("SELECT recorded_us FROM log WHERE position = 1"))
    return "event" if began_us is None or instant_us < began_us else "recorded"
