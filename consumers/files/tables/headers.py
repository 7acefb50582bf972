"""What a column's heading means, in English or Greek."""

import re
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.files.instants import ZONES
from consumers.files.text import folded

UNITS = ("mwh", "kwh", "mw", "kw")
_MONEY = {"€", "eur", "euro", "ευρω"}
_FILLERS = {*UNITS, *_MONEY, *ZONES, "per", "h", "of", "in", "local", "τησ", "σε"}
FOREIGN_UNITS = {
    "wh",
    "gwh",
    "gw",
    "twh",
    "kvarh",
    "mvarh",
    "usd",
    "gbp",
    "nok",
    "sek",
    "dkk",
    "bgn",
    "ron",
}


def _vocabulary(**meanings: str) -> dict[str, str]:
    """Spellings lose their spaces, so that STARTDATE, start_date and Start Date are one."""
    return {
        folded(spelling).replace(" ", ""): name
        for name, spellings in meanings.items()
        for spelling in spellings.split(",")
    }


_ROLES = _vocabulary(
    start=(
        "start, start date, start time, start date time, timestamp, date time, from, time from, "
        "date from, begin, period start, interval start, delivery start, mtu, interval, "
        "time interval, έναρξη, αρχή, από, ημερομηνία ώρα, ημερομηνία και ώρα, "
        "ημερομηνία έναρξης, ώρα έναρξης, έναρξη περιόδου, χρονοσφραγίδα, χρονοσήμανση"
    ),
    end=(
        "end, end date, end time, end date time, to, time to, date to, until, period end, "
        "interval end, delivery end, λήξη, τέλος, έως, ημερομηνία λήξης, ώρα λήξης, λήξη περιόδου"
    ),
    date=(
        "date, day, market day, delivery day, delivery date, dispatch day, ημερομηνία, ημέρα, "
        "ημέρα κατανομής, ημ/νία"
    ),
    time="time, χρόνος",
    hour="hour, ώρα",
    period=(
        "period, isp, quarter, position, settlement period, περίοδος, τέταρτο, περίοδος εκκαθάρισης"
    ),
    entity=(
        "entity, entity id, entity code, eic, eic code, meter, meter id, metering point, "
        "resource, resource id, asset, portfolio, οντότητα, κωδικός οντότητας, μετρητής, "
        "χαρτοφυλάκιο"
    ),
    unit="unit, units, uom, μονάδα, μονάδα μέτρησης",
    revision="revision, revision number, rev, version, αναθεώρηση, έκδοση",
    resolution="resolution, ανάλυση",
    series="series, price series, price type, σειρά",
    kind="kind, type, είδος, τύπος",
    product="product, προϊόν",
    direction="direction, κατεύθυνση",
    availability="availability, διαθεσιμότητα",
    price="price, offer price, bid price, τιμή, τιμή προσφοράς",
    quantity=(
        "quantity, energy, value, volume, amount, power, capacity, consumption, production, "
        "generation, ενέργεια, ποσότητα, ισχύς, ποσό, κατανάλωση, παραγωγή"
    ),
    metering=(
        "metering, metered, metered energy, metered quantity, meter reading, measured, "
        "measurement, μέτρηση, μετρήσεις, μετρούμενη ενέργεια, μετρηθείσα ενέργεια"
    ),
    schedule="schedule, scheduled, scheduled energy, market schedule, πρόγραμμα, πρόγραμμα αγοράς",
    activation="activation, activated, activated energy, ενεργοποίηση, ενεργοποιημένη ενέργεια",
    total=(
        "total, totals, sum, grand total, subtotal, average, σύνολο, σύνολα, γενικό σύνολο, "
        "άθροισμα"
    ),
    remark=(
        "note, notes, comment, comments, remark, remarks, status, id, no, row, index, α/α, "
        "σχόλια, παρατηρήσεις"
    ),
)
DIRECTIONS = _vocabulary(
    up="up, upward, upwards, A01, άνω, ανοδική, ανοδικής, άνοδος",
    down="down, dn, downward, downwards, A02, κάτω, καθοδική, καθοδικής, κάθοδος",
)
PRODUCTS = _vocabulary(
    mfrr="mfrr, A97, χΕΑΣ",
    afrr="afrr, A96, αΕΑΣ",
    fcr="fcr, A95, ΕΔΣ",
    non_balancing="non balancing, other purposes, εκτός εξισορρόπησης",
)
PRICE_SERIES = _vocabulary(
    imbalance="imbalance, αποκλίσεων, απόκλισης, αποκλίσεις",
    avoided_activation=(
        "avoided activation, value avoided activation, voaa, αποφευχθείσας ενεργοποίησης"
    ),
)
COST_KINDS = _vocabulary(
    losses="losses, απώλειες",
    intended_exchange="intended exchange",
    unintended_exchange="unintended exchange",
)


class Heading(NamedTuple):
    text: str
    role: str | None  # a key of _ROLES, "named_price" or "named_cost"
    series: str | None
    unit: str | None
    money: bool
    zone: ZoneInfo | None


def meaning(vocabulary: dict[str, str], text: str) -> str | None:
    return vocabulary.get(folded(text).replace(" ", ""))


def price_series(text: str) -> str | None:
    words = [
        word
        for word in _words(text)
        if word not in _FILLERS and word not in ("price", "prices", "τιμη")
    ]
    if len(words) == 2 and "mfrr" in map(PRODUCTS.get, words):
        return next((f"mfrr_{DIRECTIONS[word]}" for word in words if word in DIRECTIONS), None)
    joined = "".join(words).replace("price", "")
    return {"mfrrup": "mfrr_up", "mfrrdown": "mfrr_down"}.get(joined) or PRICE_SERIES.get(joined)


def without_unit(text: str) -> str:
    """The entity in a heading such as `LOAD-1 (MWh)`."""
    return re.sub(r"\s*[(\[][mk]wh?[)\]]$|\s+[mk]wh?$", "", text, flags=re.IGNORECASE)


def _words(text: str) -> list[str]:
    words = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]))
    return re.sub(r"\b([km]) wh\b", r"\1wh", words).split()


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    words = _words(text)
    unit = next((word for word in words if word in UNITS or word in FOREIGN_UNITS), None)
    money = not _MONEY.isdisjoint(words)
    name = "".join(word for word in words if word not in _FILLERS and word not in FOREIGN_UNITS)
    role = _ROLES.get(name)
    price_name = price_series(text)
    cost_kind = COST_KINDS.get(name.replace("cost", ""))
    series = None
    if not name and (unit or money):
        role = "price" if money and unit else "quantity"
    elif role in ("quantity", "activation") and money and unit:
        role = "price"
    # `Imbalance (MWh)` is a volume.
    elif price_name and (money or unit not in UNITS or "price" in words):
        role = "named_price"
        series = price_name
    elif cost_kind and unit is None:
        role = "named_cost"
        series = cost_kind
    elif role is None and re.fullmatch(r"[^\W_]+(?:-[^\W_]+)+", text):
        # An id such as KW-1 names no unit.
        unit = None
        money = False
    return Heading(text, role, series, unit, money, _zone(text, words))


def _zone(text: str, words: list[str]) -> ZoneInfo | None:
    # `UTC+2` is not UTC.
    if re.search(r"[-+] ?\d", text):
        return None
    return next((ZONES[word] for word in words if word in ZONES), None)
