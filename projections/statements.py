"""Each participant's net position for each run and preview."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Boolean, Column, Index, Table, select
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.log.database import Driver
from ledger.rules.runs.results import StatementIssued, StatementPreviewed
from projections.base import Entry, Name, Projection, copy, matching, metadata

table = Table(
    "projected_statement",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("period", Name, nullable=False, index=True),
    Column("participant", Name, nullable=False),
    Column("preview", Boolean, nullable=False),
    Column("document", JSON, nullable=False),
    Index("projected_statement_by_participant", "participant", "period"),
)


async def _apply(driver: Driver, entries: list[Entry]) -> None:
    records = [
        (
            e.position,
            e.data["period"],
            e.data["participant"],
            e.type == StatementPreviewed.TYPE,
            e.document,
        )
        for e in entries
    ]
    await copy(driver, table, records)


PROJECTION = Projection((StatementIssued.TYPE, StatementPreviewed.TYPE), _apply)


async def statements(
    connection: AsyncConnection, *, period: str | None = None, participant: str | None = None
) -> list[dict[str, Any]]:
    query = select(table).where(*matching(table, period=period, participant=participant))
    return [
        {**row.document, "preview": row.preview}
        for row in await connection.execute(query.order_by("position"))
    ]
