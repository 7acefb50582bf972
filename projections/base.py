"""What a projection is made of."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, MetaData, Numeric, Table, Text

from ledger.log.database import Driver
from ledger.rules.core.state import Record, Result

# In the log's own schema, so that two ledgers can share a database. Each name starts with
# `projected_`.
metadata = MetaData()

Name = Text(collation="C")
# Not bigint: the input limits allow amounts that would overflow it.
WholeCents = Numeric()


class Entry(NamedTuple):
    """A result, decoded once for all projections."""

    position: int
    recorded_us: int
    type: str
    event: dict[str, Any]
    data: dict[str, Any]

    @property
    def document(self) -> str:
        return msgspec.json.encode(self.data).decode()


class Positioned(Record):
    """A result's place in the log. As a model's last base, it comes first, as in the event."""

    position: int


@dataclass(frozen=True)
class Projection:
    types: Collection[str]
    apply: Callable[[Driver, list[Entry]], Awaitable[None]]


async def copy(driver: Driver, table: Table, records: Sequence[tuple[Any, ...]]) -> None:
    await driver.copy_records_to_table(table.name, records=records)


async def upsert(driver: Driver, table: Table, records: Sequence[tuple[Any, ...]]) -> None:
    """Write whole rows by the table's key, the last one winning."""
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    values = ", ".join(f"${number}" for number in range(1, len(table.columns) + 1))
    changes = ", ".join(f'"{column.name}" = excluded."{column.name}"' for column in table.columns)
    statement = (
        f'INSERT INTO "{table.name}" VALUES ({values}) ON CONFLICT ({key}) DO UPDATE SET {changes}'
    )
    await driver.executemany(statement, records)


def matching(table: Table, **wanted: object) -> list[ColumnElement[bool]]:
    """A condition for each filter that is given."""
    return [table.c[name] == value for name, value in wanted.items() if value is not None]


async def keep_records(
    driver: Driver, table: Table, kind: type[Result], entries: list[Entry]
) -> None:
    """For a table of each id's latest record. A reversal removes those that its decision made."""
    [key] = table.primary_key
    latest: dict[str, str | None] = {}
    for entry in entries:
        if entry.type == kind.TYPE:
            latest[entry.data[key.name]] = entry.document
        else:
            removed = entry.data["removed"]
            latest |= {record["id"]: None for record in removed if record["type"] == kind.TYPE}
    await upsert(driver, table, [record for record in latest.items() if record[1]])
    if gone := [name for name, document in latest.items() if not document]:
        await driver.execute(f'DELETE FROM {table.name} WHERE "{key.name}" = ANY($1::text[])', gone)
