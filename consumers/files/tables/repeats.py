"""Rows of one series and period. They are never merged without a word."""

from collections.abc import Sequence

from consumers.files.tables.layout import Layout
from ledger.events.fields import shown


def check_repeats(
    layout: Layout, rows: Sequence[int], starts: Sequence[int], values: Sequence[object]
) -> None:
    """`starts` and `values` go with `rows`, which are those of one series."""
    if len(set(starts)) == len(starts):
        return
    # A column that numbers the rows tells every two apart, and so says nothing.
    telling = [
        column
        for column in layout.unused()
        if layout.headings[column].role != "ignored" and not layout.numbers_the_rows(column)
    ]
    first_place: dict[int, int] = {}
    for place, start in enumerate(starts):
        first = first_place.setdefault(start, place)
        for column in telling:
            one, other = (layout.texts[column][rows[at]] for at in (first, place))
            if one != other:
                line = layout.lines[rows[first]]
                cause = (
                    f"only {layout.name(column)} tells this row from line {line}: "
                    f"it is {shown(other)} here, and {shown(one)} there"
                )
                flags = _ways_out(layout, column, are_equal=values[first] == values[place])
                raise layout.column(column).problem_at(rows[place], cause, flags)


def _ways_out(layout: Layout, column: int, *, are_equal: bool) -> str:
    ways = [f"{layout.flag('--only', column, 'VALUE')} to take the rows of one kind"]
    if layout.shape in ("long", "a column for each period"):
        ways.insert(0, f"{layout.flag('--column', column, 'entity')} if it names the entity")
    if are_equal:
        ways.append(f"{layout.flag('--ignore', column)} if the rows are copies")
    return ", or ".join(ways)
