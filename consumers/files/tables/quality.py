"""Columns that say how good each value is."""

from collections import Counter

from consumers.files.numerals import BLANKS
from consumers.files.tables.layout import Layout
from consumers.files.tables.rows import Column, each
from consumers.files.tables.vocabulary import ANSWERS, GOOD, NOT_AVAILABLE, QUALITIES, meaning
from consumers.files.units import words_of
from ledger.events.fields import shown


def obey_quality(layout: Layout, values: list[Column]) -> list[Column]:
    """A value that is not available becomes a blank, and any other that is not good is reported."""
    for column in layout.having("quality"):
        marks = layout.take(column, "quality")
        (mark, *others) = marks.distinct()
        if not others and not _quality(layout, column, mark):
            layout.note(f"{layout.name(column)} is {shown(mark)} throughout, and was taken as good")
            continue
        qualities = each(lambda text, column=column: _quality(layout, column, text), marks.texts)
        counts: Counter[str] = Counter()
        for index, quality in enumerate(qualities):
            if quality != GOOD and any(its.texts[index].lower() not in BLANKS for its in values):
                if not quality:
                    raise _unknown_quality(layout, column, index)
                counts[quality] += 1
        for quality, count in counts.items():
            layout.note(f"{quality_note(quality, count)}, by {layout.name(column)}")
        if not counts[NOT_AVAILABLE]:
            continue
        if len(values) > 1 and len(layout.having("quality")) > 1:
            cause = f"{layout.name(column)} marks values as not available, but not in which column"
            raise layout.problem(cause, "--ignore for all but one column of values and its quality")
        values = [
            its.changed(lambda text, quality: "" if quality == NOT_AVAILABLE else text, qualities)
            for its in values
        ]
    return values


def quality_note(quality: str, count: int) -> str:
    if quality == NOT_AVAILABLE:
        return f"values that are marked as not available were left as gaps: {count:,}"
    return f"values that are marked as {quality} were taken as they are: {count:,}"


def _quality(layout: Layout, column: int, text: str) -> str | None:
    """A heading such as `estimated` or `valid` is a question, which the cells answer."""
    asked = meaning(QUALITIES, "".join(words_of(layout.headings[column].name)).removeprefix("is"))
    if asked and (answer := meaning(ANSWERS, text)):
        opposite = NOT_AVAILABLE if asked == GOOD else GOOD
        return asked if answer == "yes" else opposite
    if text in ("", "-"):
        return GOOD
    return meaning(QUALITIES, text) or (GOOD if column in layout.chosen else None)


def _unknown_quality(layout: Layout, column: int, index: int) -> Exception:
    text = layout.texts[column][index]
    cause = (
        f"{layout.name(column)} is {shown(text)}, which may say that the value is not to be used"
    )
    flags = (
        f"{layout.flag('--only', column, 'CODE')} for each code of a good value, "
        f"or {layout.flag('--ignore', column)} if all are good"
    )
    return layout.column(column).problem_at(index, cause, flags)
