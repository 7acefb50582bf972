"""The rows above a header. Some speak of the values, and some give details of the site."""

from itertools import pairwise

from consumers.files.hints import Hints
from consumers.files.numerals import looks_numeric
from consumers.files.problems import FileError
from consumers.files.tables.headers import heading
from consumers.files.tables.layout import Layout
from consumers.files.tables.qualifiers import is_one
from consumers.files.tables.rows import Row
from consumers.files.units import SCALES
from ledger.events.fields import shown


def take_titles(layout: Layout, titles: list[Row], hints: Hints) -> None:
    for row in titles:
        cells = [cell for cell in row.cells if cell]
        for place, (label, figure) in enumerate(pairwise(cells)):
            if not looks_numeric(figure):
                continue
            head = heading(label)
            if head.role == "factor" and not is_one(figure) and label not in (hints.ignore or ()):
                cause = f"{shown(label)} is {shown(figure)}, and the ledger applies no factor"
                flag = f"--ignore {shown(label)} if the values include it already"
                raise FileError(layout.table.where(row.line), cause, flag)
            if head.measure.unit in SCALES and not head.measure.currency:
                # `Capacity (MW), 50` is an amount, and not the unit of the values.
                cells[place] = f"1 {head.measure.unit}"
        layout.surroundings.append(" ".join(cells))
