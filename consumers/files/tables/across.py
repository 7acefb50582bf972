"""Tables whose periods run across, a column for each."""

import re
from array import array

from consumers.files.tables.headers import ALL_TIME_ROLES, heading
from consumers.files.tables.layout import Layout
from consumers.files.tables.stamps import is_time

_PERIOD_HEADING = re.compile(r"(?:[HQhq])?\d{1,3}|\d\d?:\d\d(?::00)?(?: ?[-–] ?\d\d?:\d\d)?")


def with_periods_down(layout: Layout) -> Layout:
    """A table with a column for each period becomes one with a row for each."""
    names = [head.name for head in layout.headings]
    if times := layout.having(*ALL_TIME_ROLES):
        across = [column for column, name in enumerate(names) if _PERIOD_HEADING.fullmatch(name)]
        if len(across) < 23 or times != layout.having("date"):
            return layout
        label = "time" if ":" in names[across[0]] else "period"
        names = [name.lstrip("HQhq") for name in names]
    else:
        across = [column for column, name in enumerate(names) if is_time(name)]
        label = "timestamp"
    kept = sorted(set(range(len(names))) - set(across))
    # Days differ in length, so the last columns are for the longest day only.
    shortest_day = len(across) * 23 // 25
    texts: list[list[str]] = [[] for _ in range(len(kept) + 2)]
    lines = array("I")
    for index, line in enumerate(layout.lines):
        row = [column[index] for column in layout.texts]
        length = max(place for place, text in enumerate(row, 1) if text)
        for column in across:
            if column >= length and label == "period" and int(names[column]) > shortest_day:
                continue
            for into, text in zip(
                texts, (*(row[place] for place in kept), names[column], row[column]), strict=True
            ):
                into.append(text)
            lines.append(line)
    layout.texts, layout.lines = texts, lines
    layout.headings = [
        *(layout.headings[column] for column in kept),
        heading(label),
        heading("value"),
    ]
    layout.shape = "a column for each period"
    return layout
