"""The register: each participant's latest record."""

from datetime import date

from sqlalchemy import JSON, Column, Table, select
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.log.database import Driver
from ledger.rules.register.participants import Participant, Status
from ledger.rules.reversal.request import DecisionReversed
from projections.base import Entry, Name, Projection, keep_records, matching, metadata

table = Table(
    "projected_participant",
    metadata,
    Column("participant", Name, primary_key=True),
    Column("document", JSON, nullable=False),
)


async def _apply(driver: Driver, entries: list[Entry]) -> None:
    await keep_records(driver, table, Participant, entries)


PROJECTION = Projection((Participant.TYPE, DecisionReversed.TYPE), _apply)


async def participants(
    connection: AsyncConnection, day: date, participant: str | None = None
) -> list[Participant]:
    query = (
        select(table.c.document)
        .where(*matching(table, participant=participant))
        .order_by(table.c.participant)
    )
    documents = await connection.scalars(query)
    register = [Participant.model_validate(document) for document in documents]
    for registered in register:
        # An accepted notice puts a participant under deletion only after its last active day.
        if registered.status is Status.UNDER_DELETION and day < registered.since:
            registered.status = Status.NOTICE_GIVEN
            registered.since = registered.notice_day or registered.since
    return register
