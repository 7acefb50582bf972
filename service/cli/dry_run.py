"""What was understood of each file, with nothing stored or sent."""

from collections import Counter
from typing import Any

from ledger.events.inputs import Event
from ledger.events.reading import read
from ledger.events.rejections import Rejection
from service.cli.file_sources import EtmearFile, Source, ValueFile
from service.cli.output import console, print_json, print_records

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
)


def describe(sources: list[Source], as_json: bool) -> list[Rejection]:
    """Returns the lines of JSON Lines files that would be rejected."""
    rejected: list[Rejection] = []
    reports = [_report(source, rejected) for source in sources]
    if as_json:
        print_json({"files": reports})
    else:
        for report in reports:
            _print(report)
        console.print("Dry run: nothing was stored or sent.")
    return rejected


def _report(source: Source, rejected: list[Rejection]) -> dict[str, Any]:
    if isinstance(source, ValueFile):
        own = source.imported
        found = {"notes": own.notes, "events": len(source.events), "series": list(own.summary())}
        return {"file": own.name, **own.understood, **found}
    types: Counter[str] = Counter()
    before = len(rejected)
    for reading in map(read, source.messages()):
        if isinstance(reading, Event):
            types[reading.data.TYPE] += 1
        else:
            rejected.append(reading)
    counts = {"events": types.total(), "types": dict(types), "invalid": len(rejected) - before}
    return {
        "file": source.name,
        "format": "ETMEAR" if isinstance(source, EtmearFile) else "JSON Lines",
        **counts,
    }


def _print(report: dict[str, Any]) -> None:
    console.print(report["file"], style="bold")
    for name, value in report.items():
        if name in ("file", "series") or value in (None, []):
            continue
        if isinstance(value, dict):
            value = [f"{key} → {own}" for key, own in value.items()]
        text = (
            "; ".join(value)
            if isinstance(value, list)
            else repr(value)
            if name == "delimiter"
            else value
        )
        console.print(f"  {name.replace('_', ' ').capitalize()}: {text}")
    if "series" in report:
        print_records("Series", report["series"], _SERIES_FIELDS, as_json=False)
    console.print()
