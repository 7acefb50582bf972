"""The user's own word on a table's columns: what each is, and which to ignore."""

from consumers.files.hints import Hints
from consumers.files.problems import FileError
from consumers.files.tables.headers import Heading, heading
from consumers.files.text import folded
from consumers.files.units import measure_in
from ledger.events.fields import shown


def pairs(given: list[str] | None, flag: str) -> list[tuple[str, str]]:
    """Each as a column, and what is said of it."""
    said = []
    for text in given or ():
        column, _, what = text.rpartition("=")
        if not column.strip():
            raise FileError(flag, f"{shown(text)} must name a column, and then have an equals sign")
        said.append((column.strip(), what.strip()))
    return said


def columns_called(name: str, texts: list[str]) -> list[int]:
    """By its heading, or by its number from 1."""
    if exactly := [place for place, text in enumerate(texts) if text == name]:
        return exactly
    if name.isascii() and name.isdigit() and len(name) < 6:
        return [int(name) - 1] if 0 < int(name) <= len(texts) else []
    return [place for place, text in enumerate(texts) if text and folded(text) == folded(name)]


def headings_of(texts: list[str], hints: Hints) -> list[Heading]:
    headings = [heading(text) for text in texts]
    for name, meaning in pairs(hints.column, "--column"):
        for place in columns_called(name, texts):
            # The heading's own unit still holds, unless the user gives another.
            given = heading(meaning)
            own = measure_in(texts[place]) if given.role else headings[place].measure
            # So does its zone, unless the user gives another or calls the time local.
            zone = given.zone or (None if "local" in meaning else headings[place].zone)
            headings[place] = given._replace(
                text=texts[place], measure=given.measure or own, zone=zone, is_given=True
            )
    for name in hints.ignore or ():
        for place in columns_called(name, texts):
            headings[place] = Heading(texts[place], "ignored")
    return headings


def as_flag(flag: str, headings: list[Heading], column: int, meaning: str = "") -> str:
    """Ready to be pasted into a shell."""
    text = headings[column].text
    is_plain = text and text.isprintable() and not set("'=").intersection(text) and text[0] != "-"
    is_unique = [head.text for head in headings].count(text) == 1
    name = text if is_plain and is_unique else str(column + 1)
    return f"{flag} '{name}={meaning}'" if meaning else f"{flag} '{name}'"
