"""`ledger gaps`: whether a week can be run."""

from datetime import date
from typing import Annotated

import typer

from ledger.reports.readiness import EntityDays, Readiness, readiness
from service.cli.app import EXIT_FAULT, Json, ask, command
from service.cli.calendar import PANEL
from service.cli.output import console, print_json, print_table
from service.cli.reports import Participant
from service.documents.formats import week_named


def _row(held: EntityDays, days: list[date]) -> list[str]:
    cells = [held.days[day].in_short() if day in held.days else "-" for day in days]
    return [held.entity, held.participant, *cells, ", ".join(sorted(set(held.senders.values())))]


def _print(report: Readiness, days: list[date]) -> None:
    verdict = "is ready for" if report.ready else "is not ready for"
    total = report.entities_complete + len(report.incomplete)
    console.print(
        f"{report.week} {verdict} its {report.next_run} run. "
        f"{report.entities_complete:,} of {total:,} entities are complete.",
        style="bold",
    )
    if report.open_objections:
        console.print(f"Open objections: {', '.join(report.open_objections)}")
    if report.incomplete:
        headers = ("Entity", "Participant", *(f"{day:%a %d}" for day in days), "The rest came from")
        rows = (_row(held, days) for held in report.incomplete)
        print_table("Periods without metering (M) or a schedule (S)", headers, rows)
    if report.other_gaps:
        print_table("Other gaps", ("Gap",), ([gap] for gap in report.other_gaps))
    if report.last_run:
        changes = ((cause.about, cause.change) for cause in report.changes)
        last = "preview" if report.last_run_is_preview else "run"
        title = f"Changed since the {report.last_run} {last}"
        print_table(title, ("About", "Change"), changes, empty="nothing")


@command(PANEL)
async def gaps(
    week: Annotated[str, typer.Argument(help="Like 2022-W10.")],
    participant: Participant = None,
    as_json: Json = False,
) -> None:
    """What a week still lacks for its next run, from whom, and what has changed since its last.
    Exit status 1 if it has gaps.
    """
    term = week_named(week)
    report = await ask(lambda timeline: readiness(timeline, term, participant))
    if as_json:
        print_json(report)
    else:
        _print(report, list(term.span.days))
    if not report.ready:
        raise typer.Exit(EXIT_FAULT)
