"""GC 11.2.2: a month's account movements, read from the balances' own table by the events' time."""

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.events.fields import Cents
from ledger.periods import Month, microseconds_of
from ledger.rules.core.accounts import Book
from projections.balances import movement


class Movement(BaseModel):
    """From the account's side."""

    account: str
    opening: Cents
    income: Cents
    outgoings: Cents
    closing: Cents


async def movements(connection: AsyncConnection, book: Book, month: Month) -> list[Movement]:
    start_us, end_us = (
        microseconds_of(month.span.instant(index)) for index in (0, month.span.length)
    )
    amount, within = movement.c.amount_cents, movement.c.event_us >= start_us
    parts = (~within, within & (amount < 0), within & (amount > 0))
    query = select(
        movement.c.account, *(func.coalesce(func.sum(amount).filter(part), 0) for part in parts)
    )
    rows = await connection.execute(
        query.where(movement.c.event_us < end_us).group_by(movement.c.account)
    )
    sums = {account: [-int(own) for own in amounts] for account, *amounts in rows}
    found = []
    for account in (own for own in book.accounts if not own.auxiliary or own.name in sums):
        opening, income, outgoings = figures = sums.get(account.name, [0, 0, 0])
        found.append(
            Movement(
                account=account.name,
                opening=opening,
                income=income,
                outgoings=outgoings,
                closing=sum(figures),
            )
        )
    return found
