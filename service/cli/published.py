"""Commands for what a run tells everyone."""

import sys
from typing import Annotated

import typer

from ledger.numbers import plain
from ledger.periods import parse_term
from ledger.reports.assumptions import Assumed, assumptions_of, every_assumption
from ledger.reports.public_report import PublicPeriod, public_report
from service.cli.app import CsvLocale, Json, Output, ask, command, format_of
from service.cli.output import console, errors, print_json, print_table
from service.cli.reports import PANEL, RunName
from service.documents import public_report_files
from service.documents.formats import week_named, where_it_counts


@command(PANEL, "public-report")
async def show_public_report(
    week: Annotated[str, typer.Argument(help="Like 2022-W10.")],
    run: RunName = None,
    output: Output = None,
    locale: CsvLocale = "en",
    as_json: Json = False,
) -> None:
    """Each period's prices, activated energy, system deviation and uplift rates, as of a run."""
    file_format = format_of(output)
    term = week_named(week)
    report = await ask(lambda timeline: public_report(timeline, term, run))
    if output:
        output.write_bytes(public_report_files.render(report, file_format, locale))
        errors.print(f"Wrote {output}.")
    elif as_json:
        sys.stdout.buffer.write(public_report_files.render(report, "json"))
    else:
        headers = [name.replace("_", " ").capitalize() for name in PublicPeriod.model_fields]
        rows = (
            [
                start.isoformat(timespec="minutes"),
                *(None if one is None else plain(one) for one in rest),
            ]
            for start, *rest in (dict(period).values() for period in report.periods)
        )
        print_table(f"{report.period}, as of the {report.run} run (€/MWh)", headers, rows)


@command(PANEL)
async def assumptions(
    period: Annotated[
        str | None, typer.Argument(help="A week, month or year. Default: list them all.")
    ] = None,
    run: RunName = None,
    as_json: Json = False,
) -> None:
    """Which of a run's amounts rest on an assumption, or on a rule that has changed since."""
    if period is None:
        listed = every_assumption()
    else:
        term = parse_term(period)
        listed = await ask(lambda timeline: assumptions_of(timeline, term, run))
    if as_json:
        print_json(listed)
    else:
        for assumed in listed:
            _print(assumed)


def _print(assumed: Assumed) -> None:
    warning = ": a rule that has changed since" if assumed.has_changed else ""
    console.print(f"\n{assumed.assumption}{warning}", style="bold")
    console.print(f"  {assumed.says}")
    if assumed.run:
        console.print(f"  In the {assumed.run} run: {where_it_counts(assumed)}")
    else:
        console.print(f"  It affects: {assumed.affects}")
    console.print(f"  To override it: {assumed.override}")
