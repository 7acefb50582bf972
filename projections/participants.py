"""The register: each participant's latest record."""

from datetime import date

from sqlalchemy import JSON, Column, Table, select
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.log.database import Driver
from ledger.rules.register.participants import Participant, Status
from projections.base import Entry, Name, Projection, matching, metadata, upsert

table = Table(
    "projected_participant",
    metadata,
    Column("participant", Name, primary_key=True),
    Column("document", JSON, nullable=False),
)


async def _apply(driver: Driver, entries: list[Entry]) -> None:
    await upsert(driver, table, [(own.data["participant"], own.document) for own in entries])


PROJECTION = Projection((Participant.TYPE,), _apply)


async def participants(
    connection: AsyncConnection, day: date, participant: str | None = None
) -> list[Participant]:
    query = (
        select(table.c.document)
        .where(*matching(table, participant=participant))
        .order_by(table.c.participant)
    )
    found = [Participant.model_validate(document) for document in await connection.scalars(query)]
    for own in found:
        # An accepted notice puts a participant under deletion only after its last active day.
        if own.status is Status.UNDER_DELETION and day < own.since:
            own.status, own.since = Status.NOTICE_GIVEN, own.notice_day or own.since
    return found
