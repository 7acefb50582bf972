"""How people see and type values, on the command line and on the web alike."""

from datetime import UTC, date, datetime

from ledger.errors import UsageError
from ledger.events.fields import read_day, read_instant
from ledger.log.queries import END
from ledger.numbers import cents, euros
from ledger.periods import DAY, MARKET_ZONE, Month, market_day, parse_term


def grouped(amount: int | str) -> str:
    """Cents, or euros as text, with thousands separators."""
    whole, fraction = euros(amount if isinstance(amount, int) else cents(amount)).split(".")
    return f"{'-' if whole.startswith('-') else ''}{abs(int(whole)):,}.{fraction}"


def term_name(text: str | None) -> str | None:
    return None if text is None else str(parse_term(text))


def as_of_point(text: str | None) -> int | datetime | None:
    """A position, an instant, or the end of a market day."""
    if text is None:
        return None
    if text.isascii() and text.isdigit():
        return min(int(text[:30]), END - 1)
    try:
        if len(text) > len("2022-03-09"):
            return read_instant(text)
        return (
            datetime.combine(read_day(text) + DAY, datetime.min.time(), MARKET_ZONE)
            - datetime.resolution
        )
    except ValueError as error:
        raise UsageError(f"as-of takes a position, a date or an instant: it {error}") from None


def day_or_today(text: str | None) -> date:
    try:
        return market_day(datetime.now(UTC)) if text is None else read_day(text)
    except ValueError as error:
        raise UsageError(f"the day {error}") from None


def month_named(text: str) -> Month:
    if not isinstance(month := parse_term(text), Month):
        raise UsageError(f"this takes a month like 2022-03, not {text}")
    return month
