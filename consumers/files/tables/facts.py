"""From a table to the facts that it holds."""

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from consumers.files.instants import NoSuchTimeError
from consumers.files.numerals import BLANKS
from consumers.files.tables import qualifiers
from consumers.files.tables.columns import energy_columns
from consumers.files.tables.entity_kinds import entity_kinds
from consumers.files.tables.layout import Layout
from consumers.files.tables.market_columns import market_columns, market_kind
from consumers.files.tables.series import read_series
from consumers.files.tables.steps import holds_steps, read_steps


def read_facts(layout: Layout, hints: Hints) -> Imported:
    table = layout.table
    kinds = entity_kinds(layout, hints)
    qualifiers.recognise_by_content(layout)
    qualifiers.keep_wanted_rows(layout, hints)
    qualifiers.check_factors(layout)
    imported = Imported(table.name, table.where, notes=layout.notes, entity_kinds=kinds)
    zone = _read_values(layout, hints, imported)
    imported.understood = {
        "format": table.format,
        "encoding": table.encoding,
        "delimiter": table.delimiter,
        "sheet": table.sheet,
        "header_line": layout.line,
        "layout": layout.shape,
        "zone": zone,
        "columns": {
            layout.headings[column].text or f"column {column + 1}": purpose
            for column, purpose in sorted(layout.used.items())
        },
        "ignored_columns": layout.ignored(),
    }
    return imported


def _read_values(layout: Layout, hints: Hints, imported: Imported) -> str:
    """Returns the time zone in which the table was read."""
    used_before = dict(layout.used)
    try:
        if holds_steps(layout, hints):
            column = layout.find("activation", "quantity")
            if column is None:
                cause = "no column holds the steps' quantities"
                raise layout.problem(cause, "--column HEADING=mwh or --column HEADING=mw")
            columns = [column]
            return read_steps(layout, hints, column, imported)
        kind = market_kind(layout, hints)
        sources = market_columns(layout, hints, kind) if kind else energy_columns(layout, hints)
        columns = [source.column for source in sources]
        return read_series(layout, hints, sources, imported)
    except NoSuchTimeError as error:
        # A form with a row for each of 24 hours has one too many on the short day.
        padding = set(error.indexes)
        if any(
            layout.texts[column][row].lower() not in BLANKS for column in columns for row in padding
        ):
            raise
        layout.keep(
            (row not in padding for row in range(len(layout))),
            "are blank at a time that does not exist",
        )
        layout.used = used_before
        return _read_values(layout, hints, imported)
