"""RC annex III: the ETMEAR file, written and read. An amount's last digits are its decimals, with no point."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple, get_args

import msgspec

from consumers.files.imported import SOURCE
from consumers.files.problems import FileError
from consumers.files.text import decode_text, marked_encoding
from ledger.errors import LedgerError
from ledger.events.fields import read_day
from ledger.events.inputs import Message
from ledger.numbers import divide, euros, micros, plain
from ledger.periods import Month
from ledger.rules.res_operator import etmear
from ledger.rules.runs.results import ChargeAssessed

DIGITS = 11
# The code itself types some of these with Greek letters, so files do too.
_LOOK_ALIKES = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX")
_EIC = re.compile(r"[0-9A-Za-z-]{1,20}")


class Line(NamedTuple):
    category: str
    voltage: str
    representative: str
    month: Month
    amount_cents: int
    energy_kwh: int
    produced: date


def _latin(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" \t\"'").upper().translate(_LOOK_ALIKES)


def _is_keyword(text: str) -> bool:
    # Its last letter is a Greek rho or a Latin R, and the rho looks like a P.
    return _latin(text) in ("ETMEAR", "ETMEAP")


def _decoded(content: bytes, name: str) -> str:
    """Look-alikes mix the alphabets within a word, so the usual test for Greek would refuse them."""
    try:
        content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        return decode_text(content, name, "windows-1253").text
    return decode_text(content, name).text


def is_etmear(head: bytes) -> bool:
    texts = (
        head.decode(encoding, "ignore")
        for encoding in (marked_encoding(head) or "utf-8", "windows-1253")
    )
    return any(_is_keyword(text.lstrip("\ufeff\r\n").partition(";")[0]) for text in texts)


def read_lines(content: bytes, name: str) -> dict[int, Line]:
    """By line number."""
    lines: dict[int, Line] = {}
    seen: dict[tuple[object, ...], int] = {}
    for number, text in enumerate(_decoded(content, name).splitlines(), 1):
        if text.strip(" \t;"):
            try:
                lines[number] = line = _line(text.rstrip(" \t;").split(";"))
            except ValueError as error:
                raise FileError(f"{name}:{number}", str(error)) from None
            if (first := seen.setdefault(line[:4], number)) != number:
                raise FileError(
                    f"{name}:{number}",
                    f"line {first} has the same category, voltage, party and month",
                )
    if not lines:
        raise FileError(name, "the file is empty")
    return lines


def _line(cells: list[str]) -> Line:
    if len(cells) != 9 or not _is_keyword(cells[0]):
        raise ValueError(
            "a line has nine fields separated by semicolons, of which the first is ETMEAR"
        )
    _, category, voltage, _, month, year, amount, energy, produced = map(_latin, cells)
    for field, value, choices in (
        ("category", category, etmear.Category),
        ("voltage", voltage, etmear.Voltage),
    ):
        if value not in get_args(choices):
            raise ValueError(
                f"the {field} is {value!r}, which is none of {', '.join(get_args(choices))}"
            )
    if not _EIC.fullmatch(representative := cells[3].strip(" \t\"'").translate(_LOOK_ALIKES)):
        raise ValueError(f"{representative[:30]!r} is no EIC code")
    if not re.fullmatch(r"[0-9]{8}", produced):
        raise ValueError(f"the production date must be YYYYMMDD, not {produced[:20]!r}")
    try:
        first_day = read_day(f"{year}-{month.zfill(2)}-01")
        day = read_day(f"{produced[:4]}-{produced[4:6]}-{produced[6:]}")
    except ValueError:
        raise ValueError(
            f"month {month[:9]!r} of {year[:9]!r}, or the date {produced}, does not exist"
        ) from None
    return Line(
        category,
        voltage,
        representative,
        Month.of(first_day),
        _number(amount, 2),
        _number(energy, 3),
        day,
    )


def _number(text: str, decimals: int) -> int:
    """A decimal mark is taken only where it stands exactly before the implied decimals."""
    digits = re.sub(rf"[.,](?=[0-9]{{{decimals}}}$)", "", text)
    if not re.fullmatch(rf"-?[0-9]{{1,{DIGITS}}}", digits):
        raise ValueError(
            f"{text[:30]!r} is not up to {DIGITS} digits, of which the last {decimals} are decimals"
        )
    return int(digits)


def sender_of(name: str) -> str:
    if (match := re.match(r"RC_([A-Z]+)_", _latin(name))) and match[1] in get_args(etmear.Sender):
        return match[1]
    raise FileError(name, "the name must say who sent it: RC_ADMIE_…, RC_DEDDIE_… or RC_DAA_…")


def as_messages(lines: dict[int, Line], name: str) -> Iterator[Message]:
    """The production date is the revision, so a later file replaces the lines that it repeats."""
    sender = sender_of(name)
    for number, line in lines.items():
        about = {"sender": sender, "participant": line.representative, "month": str(line.month)}
        about |= {
            "voltage": line.voltage,
            "category": line.category,
            "revision": f"{line.produced:%Y%m%d}",
        }
        data = {**about, "eur": euros(line.amount_cents), "mwh": plain(line.energy_kwh * 1000)}
        envelope = {"specversion": "1.0", "id": "/".join(about.values()), "source": SOURCE}
        event = {
            **envelope,
            "type": etmear.LevyReported.TYPE,
            "time": f"{line.produced}T00:00:00Z",
            "data": data,
        }
        yield Message(msgspec.json.encode(event), f"{name}:{number}")


def high_voltage_lines(
    assessed: Iterable[ChargeAssessed], month: Month, produced: date
) -> list[Line]:
    amounts: Counter[tuple[str, str]] = Counter()
    energies_wh: Counter[tuple[str, str]] = Counter()
    for own in assessed:
        if category := own.working.values.get(etmear.CATEGORY):
            amounts[own.participant, category] -= own.amount
            energies_wh[own.participant, category] += micros(own.working.values[etmear.CONSUMPTION])
    return [
        Line(
            category, "YT", name, month, amounts[name, category], divide(energy_wh, 1000), produced
        )
        for (name, category), energy_wh in sorted(energies_wh.items())
    ]


def file_name(sender: str, month: Month, produced: date) -> str:
    return f"RC_{sender}_{month.year}{month.number:02d}_{produced:%Y%m%d}_DAPEEP"


def write_lines(lines: Iterable[Line]) -> bytes:
    text = ""
    for own in lines:
        if (
            not _EIC.fullmatch(own.representative)
            or max(abs(own.amount_cents), abs(own.energy_kwh)) >= 10**DIGITS
        ):
            raise LedgerError(
                f"{own.representative}: the file takes only an EIC code, and numbers of {DIGITS} digits"
            )
        month, numbers = (
            f"{own.month.number:02d};{own.month.year}",
            f"{own.amount_cents};{own.energy_kwh}",
        )
        text += f"ETMEAR;{own.category};{own.voltage};{own.representative};{month};{numbers};{own.produced:%Y%m%d}\r\n"
    return text.encode("ascii")
