"""A filter that names nothing is an error, since an empty list would pass for an answer."""

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from ledger.errors import NotFoundError, UsageError
from ledger.events.rejections import RejectionCode
from ledger.reports.run_details import check_run_name
from ledger.rules.core.accounts import TSO, account_named
from ledger.rules.core.refusals import REFUSAL_CODES

# One whose registration was reversed may still have postings.
_IS_KNOWN = text(
    "SELECT EXISTS (SELECT FROM projected_participant WHERE participant = :id) "
    "OR EXISTS (SELECT FROM projected_balance WHERE participant = :id)"
)


async def check_filters(connection: AsyncConnection, **filters: str | None) -> None:
    check_run_name(filters.get("run"))
    if (account := filters.get("account")) is not None:
        account_named(account)
    codes = sorted({*REFUSAL_CODES, *RejectionCode})
    if (code := filters.get("code")) not in (None, *codes):
        raise UsageError(f"there is no code {code!r}; the codes are {', '.join(codes)}")
    participant = filters.get("participant")
    if participant not in (None, TSO) and not await connection.scalar(
        _IS_KNOWN, {"id": participant}
    ):
        raise NotFoundError(f"participant {participant} is not registered; ids are case-sensitive")
