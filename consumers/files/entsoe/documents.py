"""ENTSO-E market documents (IEC 62325-451): Schedule, EnergyAccount, Balancing and Activation."""

from collections.abc import Callable
from datetime import UTC
from decimal import Decimal

from consumers.files.entsoe.curves import HOUR, instant, number, on_grid, overlaps, slots, whole
from consumers.files.entsoe.xml_tree import Node, parse_xml
from consumers.files.hints import Hints, Kind
from consumers.files.imported import Imported, SeriesId, to_mwh
from consumers.files.numerals import EXACT, canonical
from ledger.events.fields import shown
from ledger.numbers import micros, plain

_UNITS = {"MWH": "mwh", "KWH": "kwh", "MAW": "mw", "KWT": "kw"}
_DIRECTIONS = {"A01": "up", "A02": "down"}
_RESERVES = {"A95": "FCR", "A96": "aFRR", "A97": "mFRR", "A98": "RR"}
_PRODUCTION, _CONSUMPTION = "A01", "A04"
_DEVIATIONS = ("A17", "A18", "A19", "A20")
_ACTIVATED, _ORDERED = "A07", "A10"
_VOID = ("A09", "A13")  # cancelled, withdrawn


def read_document(content: bytes, name: str, hints: Hints) -> Imported:
    root, encoding = parse_xml(content, name, hints.encoding)
    if root.name not in _READERS:
        raise root.problem(f"{shown(root.name)} is not read, only {', '.join(_READERS)}")
    kind, read_series = _READERS[root.name]
    if hints.kind not in (None, kind):
        raise root.problem(f"a {root.name} holds {kind} values, and --kind says {hints.kind}")
    if (status := root.find("docStatus")) and status.get("value") in _VOID:
        raise status.problem(
            f"the document is cancelled or withdrawn (docStatus {status.get('value')})"
        )
    area = root.find("area_Domain.mRID", "controlArea_Domain.mRID", "domain.mRID")
    _check_area(area, hints)
    imported = Imported(name, lambda line: f"{name}:{line}")
    # Two orders for one period add up. Were they dated, the later would silently replace the earlier.
    if kind != "activation":
        imported.time = instant(root.need("createdDateTime")).astimezone(UTC).isoformat()
    revision = whole(root.need("revisionNumber")) if hints.revision is None else hints.revision
    document = _Document(root, hints, imported, revision)
    for series in root.all("TimeSeries"):
        if area is None:
            _check_area(series.find("area_Domain.mRID", "connecting_Domain.mRID"), hints)
        if series.get("cancelledTS") == "A01":
            document.leave_out(series, "it is cancelled")
        else:
            read_series(document, series)
    imported.understood = {
        "format": "ENTSO-E XML",
        "encoding": encoding,
        "layout": root.name,
        "zone": "as written",
    }
    return imported


def _check_area(area: Node | None, hints: Hints) -> None:
    if area and area.text != hints.area:
        cause = (
            f"the document is for the area {shown(area.text)}, and this ledger settles {hints.area}"
        )
        raise area.problem(cause, f"--area {area.text[:20]} to take it all the same")


class _Document:
    def __init__(self, root: Node, hints: Hints, imported: Imported, revision: int) -> None:
        self.root, self.hints, self.imported, self.revision = root, hints, imported, revision

    def leave_out(self, series: Node, reason: str) -> None:
        self.imported.notes.append(f"the TimeSeries in line {series.line} was left out: {reason}")

    def schedule(self, series: Node) -> None:
        self._energy("schedule", series, lambda point: number(point.need("quantity")))

    def energy_account(self, series: Node) -> None:
        if (business := series.get("businessType")) in _DEVIATIONS:
            self.leave_out(series, f"business type {business} is a deviation, not metered energy")
            return
        sign = 1 if (self.hints.flow or self._flow(series)) == "in" else -1
        self._energy(
            "metering",
            series,
            lambda point: EXACT.multiply(sign, EXACT.subtract(*_in_and_out(point))),
        )

    def _flow(self, series: Node) -> str:
        """The ledger counts energy in the entity's own direction: into the area for a producer, out for a load."""
        pairs = [
            _in_and_out(point) for period in series.all("Period") for point in period.all("Point")
        ]
        seen = [
            way for side, way in enumerate(("in", "out")) if any(pair[side] for pair in pairs)
        ] or ["in", "out"]
        stated = {_PRODUCTION: "in", _CONSUMPTION: "out"}.get(series.get("businessType"))
        if stated in seen:
            return stated
        if not any(map(any, pairs)):
            return "in"
        if stated is None and len(seen) == 1:
            self.imported.notes.append(
                f"the TimeSeries in line {series.line} only flows {seen[0]}, taken as positive"
            )
            return seen[0]
        cause = "the business type and the quantities do not show whether the entity injects or takes energy"
        raise series.problem(cause, "--flow in (injection) or --flow out (offtake)")

    def _energy(self, kind: Kind, series: Node, quantity: Callable[[Node], Decimal]) -> None:
        entity, unit = self._entity(series), self._unit(series)
        for slot in slots(series):
            starts, length = on_grid(slot)
            own = SeriesId(kind, entity, self.revision, length)
            mwh = EXACT.divide(
                to_mwh(quantity(slot.point), unit, length * len(starts)), len(starts)
            )
            for start in starts:
                # Two series of one entity may be parts or copies, so equal values are no excuse.
                if earlier := self.imported.series.get(own, {}).get(start):
                    raise slot.point.problem(
                        f"line {earlier[1]} has a value for {entity} at this time too"
                    )
                self.imported.add(own, start, mwh, slot.point.line)

    def balancing(self, series: Node) -> None:
        kind, business = self.root.get("type"), series.get("businessType")
        if kind not in ("A84", "A85"):
            raise self.root.problem(
                f"type {shown(kind)} holds neither activated prices (A84) nor imbalance prices (A85)"
            )
        if kind == "A84" and business != "A97":
            self.leave_out(
                series,
                f"business type {business} is {_RESERVES.get(business, 'unknown')}, not mFRR (A97)",
            )
            return
        currency = series.get("currency_Unit.name") or "EUR"
        per = series.get("price_Measure_Unit.name", "price_Measurement_Unit.name") or "MWH"
        if (currency.upper(), per.upper()) != ("EUR", "MWH"):
            raise series.problem(
                f"the prices are in {shown(currency)} per {shown(per)}, not in EUR per MWH"
            )
        for slot in slots(series):
            name = "imbalance" if kind == "A85" else f"mfrr_{_direction(slot.point, series)}"
            amount = slot.point.find(
                "imbalance_Price.amount" if kind == "A85" else "activation_Price.amount"
            )
            price = number(amount) if amount and amount.text else None
            starts, length = on_grid(slot)
            for start in starts:
                self.imported.add(
                    SeriesId("price", name, self.revision, length), start, price, slot.point.line
                )

    def activation(self, series: Node) -> None:
        status, business = series.need("marketObjectStatus.status"), series.get("businessType")
        if status.text not in (_ACTIVATED, _ORDERED):
            self.leave_out(
                series, f"its status {shown(status.text)} is not activated ({_ACTIVATED})"
            )
            return
        if business not in ("A96", "A97"):
            raise series.problem(
                f"business type {shown(business)} is neither aFRR (A96) nor mFRR (A97)"
            )
        if status.text == _ORDERED and not self.hints.accept_ordered:
            cause = f"the energy is ordered ({_ORDERED}), which does not show that it was activated ({_ACTIVATED})"
            raise status.problem(cause, "--accept-ordered to record it as activated")
        if self.hints.price is None:
            raise series.problem(
                "an activation document carries no price, and a blank is not zero", "--price EUR"
            )
        own, unit = (
            SeriesId("activation", self._entity(series), self.revision, 1),
            self._unit(series),
        )
        for slot in slots(series):
            if (quantity := number(slot.point.need("quantity"))) < 0:
                raise slot.point.problem(
                    f"the quantity {quantity} is negative; the direction gives the sign"
                )
            step = {
                "product": _RESERVES[business].lower(),
                "direction": _direction(series),
                "price": self.hints.price,
            }
            # Power is energy an hour; energy is for the whole slot.
            mwh, per_minutes = (
                to_mwh(quantity, unit, 4),
                slot.minutes if unit.endswith("h") else HOUR,
            )
            for period, minutes in overlaps(slot):
                part = Decimal(
                    plain(micros(EXACT.divide(EXACT.multiply(mwh, minutes), per_minutes)))
                )
                self.imported.add_step(
                    own, period, {**step, "mwh": canonical(part)}, slot.point.line
                )

    def _entity(self, series: Node) -> str:
        named = series.get("marketEvaluationPoint.mRID", "registeredResource.mRID")
        if not (entity := self.hints.entity or named):
            raise series.problem(
                "the TimeSeries names no marketEvaluationPoint or registeredResource", "--entity ID"
            )
        if named and named != entity:
            raise series.problem(f"the entity is {shown(named)}, and --entity says {entity}")
        return entity

    def _unit(self, series: Node) -> str:
        node = series.need(
            "measurement_Unit.name", "measure_Unit.name", "quantity_Measure_Unit.name"
        )
        if (unit := _UNITS.get(node.text.upper())) is None or self.hints.unit not in (None, unit):
            raise node.problem(
                f"the unit {shown(node.text)} is not {self.hints.unit or 'one of ' + ', '.join(_UNITS)}"
            )
        return unit


def _in_and_out(point: Node) -> tuple[Decimal, Decimal]:
    return number(point.need("in_Quantity.quantity")), number(point.need("out_Quantity.quantity"))


def _direction(*nodes: Node) -> str:
    code = next((text for node in nodes if (text := node.get("flowDirection.direction"))), None)
    if code not in _DIRECTIONS:
        raise nodes[-1].problem(
            f"flowDirection.direction must be A01 (up) or A02 (down), not {shown(code)}"
        )
    return _DIRECTIONS[code]


_READERS: dict[str, tuple[Kind, Callable[[_Document, Node], None]]] = {
    "Schedule_MarketDocument": ("schedule", _Document.schedule),
    "EnergyAccount_MarketDocument": ("metering", _Document.energy_account),
    "Balancing_MarketDocument": ("price", _Document.balancing),
    "Activation_MarketDocument": ("activation", _Document.activation),
}
