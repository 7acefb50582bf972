"""Tables for people, JSON for programs, and progress on standard error."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic_core import to_json
from rich import box
from rich.console import Console
from rich.progress import Progress, track
from rich.table import Table
from rich.text import Text

from service.documents.formats import grouped

Item = TypeVar("Item")

# No markup, as names come from upstream. Piped output is never squeezed to fit a screen.
console = Console(
    markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 220
)
errors = Console(markup=False, emoji=False, highlight=False, stderr=True, soft_wrap=True)


class Money(str):
    """An amount as a table shows it."""

    def __new__(cls, amount: int | str) -> "Money":
        return super().__new__(cls, grouped(amount))


def print_json(value: object) -> None:
    sys.stdout.write(to_json(value).decode() + "\n")


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], empty: str = "none"
) -> None:
    lines = list(rows)
    console.print(f"\n{title}" + ("" if lines else f": {empty}"), style="bold")
    if not lines:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, header in enumerate(headers):
        numeric = any(isinstance(line[number], Money | int) for line in lines)
        table.add_column(
            Text(header), justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
        )
    for line in lines:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in line))
    console.print(table)


def print_records(
    title: str,
    records: Sequence[Mapping[str, Any]],
    fields: Sequence[str],
    money: Sequence[str] = (),
    *,
    as_json: bool,
) -> None:
    """Whole as JSON, or some of their fields as a table."""
    if as_json:
        return print_json(records)

    def cell(value: Any, field: str) -> object:
        if isinstance(value, bool | list):
            return "; ".join(value) if isinstance(value, list) else "yes" if value else "no"
        return Money(value) if field in money and value is not None else value

    headers = [
        field.replace("_", " ").capitalize() + " (€)" * (field in money)
        for field in (*fields, *money)
    ]
    return print_table(
        title, headers, ([cell(own.get(f), f) for f in (*fields, *money)] for own in records)
    )


def tracked(items: Iterable[Item], total: int | None, description: str) -> Iterable[Item]:
    if not errors.is_terminal:
        return items
    return track(items, description, total=total, console=errors, transient=True)


@contextmanager
def progress() -> Iterator[Progress]:
    with Progress(
        console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    ) as bars:
        yield bars
