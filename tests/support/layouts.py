"""Known series, written the many ways that tables come. Nothing here uses the reader's code."""

import csv
import io
import random
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.support.files import workbook

QUARTER = timedelta(minutes=15)
ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "UTC": "UTC"}
# With both clock changes, a day that could be a month, and a year's end.
DAYS = [
    date(2025, 3, 30),
    date(2025, 10, 26),
    date(2025, 3, 4),
    date(2024, 12, 31),
    date(2025, 7, 15),
]
SPELLINGS = {
    "mwh": ["MWh", "ΜWh", "mwh"],
    "kwh": ["kWh", "ΚWh", "κWh", "KWH"],
    "wh": ["Wh"],
    "mw": ["MW"],
    "kw": ["kW", "ΚW"],
    "eur/mwh": ["€/MWh", "EUR/MWh"],
    "eur/kwh": ["€/kWh", "EUR/kWh", "EUR per kWh"],
    "cent/kwh": ["c€/kWh", "cent/kWh"],
}
# What one MWh, or one €/MWh, comes to in each unit.
FACTORS = {"mwh": "1", "kwh": "1000", "wh": "1000000", "mw": "1", "kw": "1000"}
FACTORS |= {"eur/mwh": "1", "eur/kwh": "0.001", "cent/kwh": "0.1"}
DATE_FORMATS = {"%Y-%m-%d": None, "%d/%m/%Y": "dmy", "%d.%m.%Y": "dmy", "%m/%d/%Y": "mdy"}


class Written(NamedTuple):
    content: bytes
    series: dict  # by key and start, the minutes and the value
    least_flags: dict  # what no table of this layout says
    right_flags: dict


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.is_price = self.random.random() < 0.25
        self.keys = ["imbalance"] if self.is_price else ["LOAD-1", "Φορτίο 2", "G3"]
        self.keys = self.keys[: self.pick([1, 2, 3])]
        self.step = self.pick([QUARTER, QUARTER, 4 * QUARTER])
        self.zone_name = self.pick(list(ZONES))
        self.zone = ZoneInfo(ZONES[self.zone_name])
        self.unit = self.pick([unit for unit in SPELLINGS if ("/" in unit) == self.is_price])
        self.spelling = self.pick(SPELLINGS[self.unit])
        self.is_wide = not self.is_price and self.random.random() < 0.3
        self.unit_place = self.pick(["heading", "title", "cell", "row", "column"])
        self.stamps = self.pick(
            ["start", "stamp", "end", "stamp at end", "both", "range", "number"]
        )
        self.zone_place = self.pick(["offset", "heading", "nowhere"])
        self.date_format = self.pick(list(DATE_FORMATS))
        self.is_apart = self.stamps in ("stamp", "stamp at end") and self.random.random() < 0.4
        self.mark = self.pick("..,")
        self.titles = []
        self.flags = {
            "timezone": self.zone,
            "decimal": "point" if self.mark == "." else "comma",
            "date_order": DATE_FORMATS[self.date_format],
            "resolution": "PT15M" if self.step == QUARTER else "PT60M",
            "stamps": "end" if self.stamps in ("end", "stamp at end") else "start",
            "price_unit" if self.is_price else "unit": self.unit,
        }

    def starts(self):
        """Whole days. Where a heading says what the times are, perhaps only a part of them."""
        day = self.pick(DAYS) - timedelta(self.pick([0, 1]))
        first, end = (self._midnight(day + timedelta(days)) for days in (0, self.pick([1, 2])))
        starts = [first + index * self.step for index in range((end - first) // self.step)]
        if self.stamps in ("start", "end", "both", "range") and self.random.random() < 0.4:
            return starts[self.random.randrange(6, 12) : -self.random.randrange(1, 6)]
        return starts

    def _midnight(self, day):
        return datetime.combine(day, time(), self.zone).astimezone(UTC)

    def time_headings(self):
        names = {
            "start": [self.pick(["start", "Έναρξη", "From"])],
            "end": [self.pick(["end", "Λήξη", "Interval ending"])],
            "both": ["start", "end"],
            "range": ["MTU"],
            "number": ["date", "period"],
        }.get(self.stamps, ["Ημερομηνία", "time"] if self.is_apart else ["timestamp"])
        # Numbered periods are in market time unless something says otherwise.
        if self.zone_place == "heading" or self.stamps == "number":
            names[0] += f" ({self.zone_name})"
        return names

    def time_cells(self, start):
        if self.stamps == "number":
            day = start.astimezone(self.zone).date()
            number = (start - self._midnight(day)) // self.step + 1
            return [day.strftime(self.date_format), str(number)]
        begin, end = self._moment(start), self._moment(start + self.step)
        if self.stamps in ("both", "range"):
            return [begin, end] if self.stamps == "both" else [f"{begin} - {end}"]
        stamp = end if self.flags["stamps"] == "end" else begin
        return stamp.split(" ") if self.is_apart else [stamp]

    def _moment(self, instant):
        offset = "%z" if self.zone_place == "offset" else ""
        return instant.astimezone(self.zone).strftime(f"{self.date_format} %H:%M{offset}")

    def cell(self, value):
        number = value * Decimal(FACTORS[self.unit])
        if self.unit in ("mw", "kw"):
            number *= timedelta(hours=1) // self.step
        text = f"{number.normalize():f}".replace(".", self.mark)
        return f"{text} {self.spelling}" if self.unit_place == "cell" else text

    def table(self, values, starts):
        """The headings, the rows, and which columns hold values."""
        head = self.time_headings()
        if self.is_wide:
            rows = [
                [*self.time_cells(start), *(self.cell(values[key, start]) for key in self.keys)]
                for start in starts
            ]
            return [*head, *self.keys], rows, range(len(head), len(head) + len(self.keys))
        by_entity = self.random.random() < 0.5
        order = sorted(values, key=lambda pair: pair if by_entity else pair[::-1])
        rows = [[*self.time_cells(start), self.cell(values[key, start])] for key, start in order]
        names = ["imbalance price"] if self.is_price else ["metered", "Κατανάλωση", "value"]
        head.append(self.pick(names))
        if self.is_price:
            return head, rows, [len(head) - 1]
        owner = self.pick(["entity", "Παροχή", "Μετρητής", "Site"])
        if owner == "Site":
            self.flags["column"] = ["Site=entity"]
        rows = [[*row, key] for row, (key, _) in zip(rows, order, strict=True)]
        return [*head, owner], rows, [len(head) - 1]

    def with_unit(self, head, rows, value_columns):
        if self.unit_place == "heading":
            for column in value_columns:
                head[column] += self.pick([" ({})", " [{}]"]).format(self.spelling)
        elif self.unit_place == "title":
            self.titles.append([f"Values in {self.spelling}"])
        elif self.unit_place == "column":
            head.append(self.pick(["unit", "UoM", "Dimension"]))
            rows = [[*row, self.spelling] for row in rows]
        elif self.unit_place == "row":
            units = [
                self.spelling if column in value_columns else "" for column in range(len(head))
            ]
            return head, [units], rows
        return head, [], rows

    def with_extras(self, head, rows):
        extra = self.pick(["none", "remark", "constant", "quality", "variant"])
        if extra in ("remark", "constant", "quality"):
            name, texts = {
                "remark": ("Comment", ["", "checked by phone"]),
                "constant": ("Region", ["Attica"]),
                "quality": ("Status", ["valid", "estimated"]),
            }[extra]
            return [*head, name], [[*row, self.pick(texts)] for row in rows]
        if extra == "variant":
            # Equal rows that only an unknown column tells apart are no copies.
            self.flags["only"] = ["Case=base"]
            return [*head, "Case"], [[*row, case] for case in ("base", "other") for row in rows]
        return head, rows

    def saved(self, rows):
        if self.random.random() < 0.1:
            return workbook(Data=rows)
        text = io.StringIO()
        csv.writer(text, delimiter=self.pick(",;\t")).writerows(rows)
        return text.getvalue().encode(self.pick(["utf-8", "utf-8-sig", "utf-16"]))


def written(seed):
    writer = _Writer(seed)
    starts = writer.starts()
    values = {
        (key, start): Decimal(writer.random.randrange(-5_000, 900_000)).scaleb(-3)
        for key in writer.keys
        for start in starts
    }
    head, units, rows = writer.with_unit(*writer.table(values, starts))
    head, rows = writer.with_extras(head, rows)
    content = writer.saved([*writer.titles, head, *units, *rows])
    minutes = writer.step // timedelta(minutes=1)
    series = {place: (minutes, value) for place, value in values.items()}
    least = {} if writer.is_price else {"kind": "metering"}
    return Written(content, series, least, least | writer.flags)
