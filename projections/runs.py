"""Every run and preview, with its control totals."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Boolean, Column, Table, select
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.log.database import Driver
from ledger.rules.runs.results import SettlementCompleted, SettlementPreviewed
from projections.base import Entry, Name, Projection, copy, matching, metadata

table = Table(
    "projected_run",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("period", Name, nullable=False, index=True),
    Column("run", Name, nullable=False),
    Column("preview", Boolean, nullable=False),
    Column("document", JSON, nullable=False),
)


async def _apply(driver: Driver, entries: list[Entry]) -> None:
    records = [
        (
            own.position,
            own.data["period"],
            own.data["run"],
            own.type == SettlementPreviewed.TYPE,
            own.document,
        )
        for own in entries
    ]
    await copy(driver, table, records)


PROJECTION = Projection((SettlementCompleted.TYPE, SettlementPreviewed.TYPE), _apply)


async def runs(connection: AsyncConnection, period: str | None = None) -> list[dict[str, Any]]:
    found = await connection.execute(
        select(table).where(*matching(table, period=period)).order_by("position")
    )
    return [{**row.document, "preview": row.preview} for row in found]
