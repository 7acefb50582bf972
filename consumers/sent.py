"""How far results have gone out. Each set of topics has a checkpoint of its own.

So a start on the wrong topics, or on the embedded broker, keeps nothing from the right ones.
"""

from ledger.log import queries
from ledger.log.database import Driver

# What counts as sent everywhere: as of a restored export, or of the time before there were
# several checkpoints.
BASELINE = "outbox"
EMBEDDED_SCOPE = "embedded:"


def reader_of(scope: str) -> str:
    return f"{BASELINE}/{scope}"


async def surely_sent_position(driver: Driver) -> int:
    """The least that any set of topics has had.

    The embedded broker's topics do not count, as it keeps nothing across a restart.
    """
    query = (
        "SELECT min(position) FROM checkpoint "
        "WHERE starts_with(reader, $1) AND NOT starts_with(reader, $2)"
    )
    position: int | None = await driver.fetchval(query, reader_of(""), reader_of(EMBEDDED_SCOPE))
    if position is None:
        position = await queries.checkpoint(driver, BASELINE)
    return position or 0
