"""Notes on how far a set of topics has been read or written.

They commit with the rows that they describe.
"""

from typing import NamedTuple

from ledger.log.database import Driver


class Move(NamedTuple):
    topics: str
    name: str
    before: str | None
    after: str


class MovedError(Exception):
    """The bookmark is not where its mover last saw it."""


async def load(driver: Driver, topics: str, name: str) -> str | None:
    query = "SELECT document FROM bookmark WHERE topics = $1 AND name = $2"
    document: str | None = await driver.fetchval(query, topics, name)
    return document


async def save(driver: Driver, topics: str, name: str, document: str) -> None:
    statement = (
        "INSERT INTO bookmark VALUES ($1, $2, $3) ON CONFLICT (topics, name) DO UPDATE SET "
        "document = $3"
    )
    await driver.execute(statement, topics, name, document)


async def apply(driver: Driver, move: Move) -> None:
    if await load(driver, move.topics, move.name) != move.before:
        raise MovedError
    await save(driver, move.topics, move.name, move.after)
