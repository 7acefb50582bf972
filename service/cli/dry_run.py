"""What was understood of each file."""

from collections import Counter
from typing import Any

from rich.console import Console

from consumers.files.listed import ListedEvents
from ledger.events.inputs import Event
from ledger.events.reading import read
from ledger.events.rejections import Rejection
from service.cli.file_sources import Source, ValueFile, value_files
from service.cli.output import beside, console, print_json, print_records

_SERIES_FIELDS = (
    "kind",
    "key",
    "revision",
    "resolution",
    "first",
    "last",
    "count",
    "blanks",
    "missing",
    "sum",
    "unit",
)


def describe(sources: list[Source], as_json: bool) -> list[Rejection]:
    """Returns the lines of JSON Lines files that would be rejected."""
    rejected: list[Rejection] = []
    reports = [_report(source, rejected) for source in sources]
    if as_json:
        print_json({"files": reports})
    else:
        for report in reports:
            _print(report, console)
        console.print("Dry run: nothing was stored or sent.")
    return rejected


def describe_values(sources: list[Source]) -> None:
    """For a real import. It goes to standard error, which leaves the output to the receipt."""
    for file in value_files(sources):
        _print(_report(file, []), beside)


def _report(source: Source, rejected: list[Rejection]) -> dict[str, Any]:
    if isinstance(source, ValueFile):
        imported = source.imported
        return {
            "file": imported.name,
            **imported.understood,
            "notes": imported.notes,
            "events": len(source.events),
            "series": list(imported.summary()),
        }
    types: Counter[str] = Counter()
    rejected_before = len(rejected)
    for reading in map(read, source.messages()):
        if isinstance(reading, Event):
            types[reading.data.TYPE] += 1
        else:
            rejected.append(reading)
    return {
        "file": source.name,
        "format": source.format if isinstance(source, ListedEvents) else "JSON Lines",
        "events": types.total(),
        "types": dict(types),
        "invalid": len(rejected) - rejected_before,
    }


def _as_text(field: str, understood: object) -> str:
    if isinstance(understood, dict):
        return "; ".join(f"{name} → {meaning}" for name, meaning in understood.items())
    if isinstance(understood, list):
        return "; ".join(understood)
    return repr(understood) if field == "delimiter" else f"{understood}"


def _print(report: dict[str, Any], to: Console) -> None:
    to.print(report["file"], style="bold")
    for field, understood in report.items():
        if field in ("file", "series") or understood in (None, []):
            continue
        label = field.replace("_", " ").capitalize()
        to.print(f"  {label}: {_as_text(field, understood)}")
    if "series" in report:
        print_records("Series", report["series"], _SERIES_FIELDS, as_json=False, to=to)
    to.print()
