"""Columns that change what the values beside them mean. Each is obeyed, or else is asked about."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable

from consumers.files.hints import GREEK_AREA, Hints
from consumers.files.instants import ZONES
from consumers.files.numerals import BLANKS, looks_numeric
from consumers.files.tables.headers import AREA, flow_in, heading
from consumers.files.tables.layout import Layout
from consumers.files.tables.naming import columns_called, pairs
from consumers.files.tables.rows import Column, each
from consumers.files.tables.vocabulary import (
    ANSWERS,
    DIRECTIONS,
    GOOD,
    NOT_AVAILABLE,
    QUALITIES,
    RESERVES,
    meaning,
)
from consumers.files.text import folded
from consumers.files.units import SCALES, is_only_a_measure, measure_in, words_of
from ledger.events.fields import shown

_CODE = re.compile(r"A\d\d")  # each of ENTSO-E's lists gives it another meaning
_ZONE = re.compile(r"[-+]\d\d:\d\d|Europe/\w+")
_EIC_AREA = re.compile(r"10Y[\w-]{13}")
_ONE = re.compile(r"1(?:[.,]0+)?")
_ZERO = re.compile(r"-?0*(?:[.,]0*)?")


def reserve_in(text: str) -> str | None:
    """Also from a longer name, such as `Manual frequency restoration reserve (mFRR)`."""
    named = {RESERVES[word] for word in folded(text).split() if word in RESERVES}
    return meaning(RESERVES, text) or (named.pop() if len(named) == 1 else None)


def _area_in(text: str) -> str | None:
    named = AREA.search(text)
    area = named["area"] if named else text if _EIC_AREA.fullmatch(text) else None
    return GREEK_AREA if area == "GR" else area


_ROLES_BY_CONTENT: dict[str, Callable[[str], object]] = {
    "unit": lambda text: text != "W" and is_only_a_measure(text),
    "flow": lambda text: len(words_of(text)) <= 3 and flow_in(text),
    "direction": lambda text: meaning(DIRECTIONS, text),
    "product": reserve_in,
    "zone": lambda text: (text.isupper() and text.lower() in ZONES) or _ZONE.fullmatch(text),
    "area": _area_in,
}


def recognise_by_content(layout: Layout) -> None:
    """Whatever such a column is headed, its cells give it away."""
    for column in layout.having(None, "remark", "kind", "series", "direction", "unit", "product"):
        head = layout.headings[column]
        texts = [text for text in layout.kinds_of_text(column) or () if text.lower() not in BLANKS]
        if head.role == "unit" and _holds_plants(layout, column):
            layout.set_role(column, "plant")
        if not texts or any(map(_CODE.fullmatch, texts)) or head.role == "unit":
            continue
        role = next(
            (role for role, fits in _ROLES_BY_CONTENT.items() if all(map(fits, texts))), None
        )
        if not role and any(meaning(QUALITIES, text) not in (None, GOOD) for text in texts):
            role = "quality"
        if role:
            layout.set_role(column, role)


def _holds_plants(layout: Layout, column: int) -> bool:
    """A unit may be one of measure, or a power plant."""
    first = layout.texts[column][0]
    may_be_one = folded(layout.headings[column].name) in ("unit", "units", "μοναδα")
    is_measure = not first or heading(first).measure
    return may_be_one and not is_measure and not layout.having("entity")


def keep_wanted_rows(layout: Layout, hints: Hints) -> None:
    """Those that --only asks for, and those of the ledger's own area."""
    wanted: defaultdict[int, set[str]] = defaultdict(set)
    texts = [head.text for head in layout.headings]
    for name, text in pairs(hints.only, "--only"):
        for column in columns_called(name, texts):
            wanted[column].add(text.casefold())
    for column, its_texts in wanted.items():
        is_wanted = each(
            lambda text, among=its_texts: text.casefold() in among, layout.texts[column]
        )
        layout.keep(is_wanted, f"have another {layout.name(column)} than --only says")
        # The user knows these rows for what they are, so an unknown code is no longer a doubt.
        layout.chosen.add(column)
    _keep_own_area(layout, GREEK_AREA if hints.area == "GR" else hints.area)


def _keep_own_area(layout: Layout, own: str) -> None:
    def refuse(area: str) -> Exception:
        cause = f"the table is for the area {shown(area)}, and this ledger settles {own}"
        return layout.problem(cause, f"--area {area[:20]} to take it all the same")

    of_headings = {
        column: area for column, head in enumerate(layout.headings) if (area := _area_in(head.text))
    }
    if of_headings and own not in of_headings.values():
        raise refuse(next(iter(of_headings.values())))
    for column, area in of_headings.items():
        if area != own:
            layout.set_role(column, "ignored")
    for column in layout.having("area"):
        areas = each(_area_in, layout.take(column, "area").texts)
        if own not in areas:
            raise refuse(next(filter(None, areas)))
        layout.keep((area in (own, None) for area in areas), "are of another area")


def obey_quality(layout: Layout, values: list[Column]) -> list[Column]:
    """A value that is not available becomes a blank, and any other that is not good is reported."""
    for column in layout.having("quality"):
        marks = layout.take(column, "quality")
        qualities = each(lambda text, column=column: _quality(layout, column, text), marks.texts)
        counts: Counter[str] = Counter()
        for index, quality in enumerate(qualities):
            if quality != GOOD and any(its.texts[index].lower() not in BLANKS for its in values):
                if not quality:
                    raise _unknown_quality(layout, column, index)
                counts[quality] += 1
        for quality, count in counts.items():
            layout.note(quality_note(quality, count))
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


def check_factors(layout: Layout) -> None:
    for column in layout.having("factor"):
        factors = layout.column(column)
        for text in factors.distinct():
            if text and not _ONE.fullmatch(text):
                cause = f"{layout.name(column)} is {shown(text)}, and the ledger applies no factor"
                flag = f"{layout.flag('--ignore', column)} if the values include it already"
                raise factors.problem(text, cause, flag)


def check_beside_energy(layout: Layout) -> None:
    """What is left unread beside metering or schedules must not divide or oppose them."""
    for column in layout.unused():
        head = layout.headings[column]
        may_be_energy = head.measure.unit in (None, *SCALES) and not head.measure.currency
        if head.role in ("direction", "product") and column not in layout.chosen:
            _check_does_not_divide(layout, column)
        elif head.flow and may_be_energy:
            _check_is_zero(layout, column)


def _check_does_not_divide(layout: Layout, column: int) -> None:
    texts = layout.kinds_of_text(column) or layout.texts[column][:2]
    is_a_step = any(meaning(DIRECTIONS, text) or reserve_in(text) for text in texts)
    if len(set(texts) - {""}) > 1 or is_a_step or measure_in(" ".join(texts)).unit:
        examples = ", ".join(map(shown, texts[:4]))
        cause = f"{layout.name(column)} has {examples}, which metering and schedules do not have"
        flags = (
            f"{layout.flag('--only', column, 'VALUE')} to take the rows of one kind, "
            f"or {layout.flag('--ignore', column)} if it makes no difference"
        )
        raise layout.problem(cause, flags)


def _check_is_zero(layout: Layout, column: int) -> None:
    texts = layout.column(column).distinct()
    if any(looks_numeric(text) and not _ZERO.fullmatch(text) for text in texts):
        cause = f"{layout.name(column)} holds energy too, which would be left out"
        flag = f"{layout.flag('--ignore', column)} if it is no part of the entity's energy"
        raise layout.problem(cause, flag)
