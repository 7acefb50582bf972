"""Dates and times as people write them. The order of day and month is decided for all cells together."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import pairwise

from consumers.files.hints import DateOrder
from consumers.files.problems import FileError
from consumers.files.tables.rows import Cell, Table
from consumers.files.text import folded
from ledger.events.fields import shown
from ledger.periods import YEARS

_ENGLISH = "january february march april may june july august september october november december"
_GREEK = "ιανουαριου φεβρουαριου μαρτιου απριλιου μαιου ιουνιου ιουλιου αυγουστου σεπτεμβριου οκτωβριου νοεμβριου δεκεμβριου"
_OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "eest": 3}
_WRITTEN = re.compile(
    r"(?:[^\W\d]{3,},? (?=\d+\W+\w+\W+\d{4}|[^\W\d]))??"  # a weekday
    r"(?:(?P<compact>\d{8})|(?P<a>\d{1,4}|[^\W\d]+)(?P<by>[-/. ]+)(?P<b>\d\d?|[^\W\d]+)[-/., ]+(?P<c>\d{4}|\d\d?))"
    r"(?:(?:t|,? +)(?P<hour>\d\d?)[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" *(?P<half>[ap]\.?m\.?|[πμ]\.?μ\.?)?"
    r" *\(?(?P<zone>z|utc|gmt|cest|eest)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?\)?)?"
)
_SERIAL = re.compile(r"(\d{5}(?:[.,]\d+)?)(?: (\d.*))?")
_SERIAL_EPOCH = datetime.combine(date(1899, 12, 30), time())
_FLAG = "--date-order dmy or --date-order mdy"


def looks_like_date(text: str) -> bool:
    return bool(_readings(text))


def parse_dates(
    table: Table, cells: Sequence[Cell], order: DateOrder | None = None
) -> list[datetime]:
    """Each cell's date and time, with an offset only where the cell has one."""
    first: dict[str, Cell] = {}
    for cell in cells:
        first.setdefault(cell.text, cell)
    readings = {text: _readings(text) for text in first}
    for text, own in readings.items():
        if not own:
            cause = f"{shown(text)} is not a date and time of the years {YEARS[0]} to {YEARS[-1]}"
            raise FileError(table.where(first[text].line), cause if text else "the date is blank")
    chosen = order or _order(table, readings, first)
    for text, own in readings.items():
        if chosen not in own:
            cause = f"{shown(text)} is no date in the order {chosen}, which {'was given' if order else 'others have'}"
            raise FileError(table.where(first[text].line), cause)
    return [readings[cell.text][chosen] for cell in cells]


def _order(
    table: Table, readings: dict[str, dict[DateOrder, datetime]], first: dict[str, Cell]
) -> DateOrder:
    for own in readings.values():
        if len(own) == 1:
            return next(iter(own))
    doubtful = [text for text, own in readings.items() if own["dmy"] != own["mdy"]]
    # Nobody writes the month first with dots.
    if all(re.match(r"\d+\.\d+\.", text) for text in doubtful):
        return "dmy"
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    unbroken = [
        order for order in orders if _is_unbroken([own[order] for own in readings.values()])
    ]
    if len(unbroken) == 1:
        return unbroken[0]
    cause = f"the date {shown(doubtful[0])} is ambiguous: the day or the month may come first"
    raise FileError(table.where(first[doubtful[0]].line), cause, _FLAG)


def _is_unbroken(moments: list[datetime]) -> bool:
    """Times that run on over midnight in one order jump by a month in the other."""
    walls = sorted(moment.replace(tzinfo=None) for moment in moments)
    return all(later - earlier <= timedelta(hours=2) for earlier, later in pairwise(walls))


def _readings(text: str) -> dict[DateOrder, datetime]:
    text = unicodedata.normalize("NFKC", text[:100]).lower().replace("−", "-")
    if serial := _SERIAL.fullmatch(text):
        moment = _SERIAL_EPOCH + timedelta(
            seconds=round(Decimal(serial[1].replace(",", ".")) * 86_400)
        )
        # A serial number cut to five decimals is up to a second off.
        moment += timedelta(seconds={59: 1, 1: -1}.get(moment.second, 0))
        text = f"{moment.date()} {serial[2] or moment.time()}"
    found: dict[DateOrder, datetime] = {}
    if written := _WRITTEN.fullmatch(text):
        for order in ("dmy", "mdy"):
            with suppress(ValueError, OverflowError):
                moment = datetime.combine(_day(written, order), time(), _offset(written)) + _clock(
                    written
                )
                if moment.year in YEARS:
                    found[order] = moment
    return found


def _day(written: re.Match[str], order: str) -> date:
    if written["compact"]:
        return date.fromisoformat(written["compact"])
    day, month, year = written["a"], written["b"], written["c"]
    if day.isdigit() and len(day) == 4:
        day, year = year, day
    elif not day.isdigit() or (month.isdigit() and order == "mdy"):
        day, month = month, day
    if len(year) == 1:
        raise ValueError(year)
    return date(
        int(year) + 2000 * (len(year) == 2),
        int(month) if month.isdigit() else _month(month),
        int(day),
    )


def _month(name: str) -> int:
    stem = folded(name).removesuffix("οσ")
    names = enumerate(f"{_ENGLISH} {_GREEK}".split())
    (number,) = (index % 12 + 1 for index, own in names if len(stem) > 2 and own.startswith(stem))
    return number


def _clock(written: re.Match[str]) -> timedelta:
    hour, minute, second = (int(written[part] or 0) for part in ("hour", "minute", "second"))
    if (
        minute > 59
        or second > 59
        or (hour, minute, second) > ((12, 59, 59) if written["half"] else (24, 0, 0))
    ):
        raise ValueError(written[0])
    if written["half"]:
        hour = hour % 12 + 12 * (written["half"][0] in "pμ")
    microseconds = int((written["fraction"] or "")[:6].ljust(6, "0"))
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _offset(written: re.Match[str]) -> tzinfo | None:
    if written["sign"]:
        size = timedelta(hours=int(written["hours"]), minutes=int(written["minutes"] or 0))
        if size > timedelta(hours=14):
            raise ValueError(written[0])
        return timezone(-size if written["sign"] == "-" else size)
    if written["zone"]:
        return (
            timezone(timedelta(hours=hours)) if (hours := _OFFSET_HOURS[written["zone"]]) else UTC
        )
    return None
