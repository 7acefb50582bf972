"""Where revision and time alone would pick the wrong winner, the imported event is amended.

Orders for one period add up, and a final document holds against an intermediate one. An imported
event carries what it takes to tell that later, in attributes that the rules do not read.
"""

import json
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import Any

from consumers.files.claims import Claim
from consumers.files.imported import as_message, in_order
from consumers.files.problems import FileError
from ledger.events.reading import decode
from ledger.periods import start_of
from ledger.rules.core.facts import SeriesFact, periods_per_value

_SECOND = timedelta(seconds=1)


def amended(claim: Claim, rivals: list[Claim], day: int) -> tuple[list[Claim], str | None]:
    """What is stored in the claim's place, and a note if that is not the claim itself."""
    if claim.has_orders:
        return _as_the_order_stands(claim, rivals)
    if claim.status == "intermediate":
        return _without_final_periods(claim, rivals, day)
    if claim.status == "final":
        return _above_intermediates(claim, rivals, day)
    return [claim], None


def _changed(
    claim: Claim, data: dict[str, Any], time: str | None = None, **attributes: str
) -> Claim:
    event = decode(claim.body)
    content = {"type": event["type"], "time": time or event["time"], "data": event["data"] | data}
    kept = {"docstatus": claim.status} if claim.status else {}
    return Claim.of(as_message(content, claim.origin, kept | attributes))


def _orders(claim: Claim) -> dict[str, Any]:
    """By id, each with its revision and its steps in the claim's period."""
    return dict(json.loads(decode(claim.body)["orders"])) if claim.has_orders else {}


def _in_force(rivals: list[Claim]) -> dict[int, Claim]:
    """By period."""
    return {rival.start: rival for rival in sorted(rivals, key=lambda rival: rival.rank)}


def _as_the_order_stands(claim: Claim, rivals: list[Claim]) -> tuple[list[Claim], str | None]:
    """A revision replaces the whole order, also in the day's periods that it no longer has."""
    [(name, order)] = _orders(claim).items()
    in_force = _in_force(rivals)
    of_order = {
        start: its[name] for start, rival in in_force.items() if name in (its := _orders(rival))
    }
    if claim.start not in of_order and any(
        its["revision"] > order["revision"] for its in of_order.values()
    ):
        return [], f"order {name} has a higher revision, which stays in force"
    return _with_other_orders(claim, [rival for rival in rivals if rival.start == claim.start])


def left_behind(claims: list[Claim], rivals: list[Claim]) -> Iterator[tuple[Claim, Claim]]:
    """Each period that only an earlier revision of an order has, without it; after the revision."""
    in_force = _in_force(rivals)
    for claim in claims:
        for name, order in _orders(claim).items():
            for start, rival in in_force.items():
                orders = _orders(rival)
                if name in orders and orders[name]["revision"] < order["revision"]:
                    orders[name] = {"revision": order["revision"], "steps": []}
                    in_force[start] = _of_orders(rival._replace(origin=claim.origin), rival, orders)
                    yield claim, in_force[start]


def _of_orders(claim: Claim, in_force: Claim, orders: dict[str, Any]) -> Claim:
    data = {
        "steps": in_order([step for its in orders.values() for step in its["steps"]]),
        "revision": max(claim.revision, in_force.revision),
    }
    later = (in_force.time + _SECOND).isoformat()
    return _changed(claim, data, later, orders=json.dumps(orders, sort_keys=True))


def _with_other_orders(claim: Claim, rivals: list[Claim]) -> tuple[list[Claim], str | None]:
    """An event holds all the steps of its period, so it has to repeat those of the other orders."""
    in_force = max(rivals, key=lambda rival: rival.rank, default=None)
    if not in_force:
        return [claim], None
    when = start_of(claim.start).isoformat()
    if not in_force.has_orders:
        note = (
            f"{in_force.origin} has the same steps for {claim.key} at {when}, and names no order, "
            "so this was taken to be the same order"
        )
        return [claim], note if in_force.identity == claim.identity else None
    orders = _orders(in_force)
    [(name, order)] = _orders(claim).items()
    earlier = orders.get(name, {"revision": -1})
    if earlier["revision"] == order["revision"] and earlier["steps"] != order["steps"]:
        cause = (
            f"order {name} for {claim.key} at {when} has other steps in {in_force.origin}, "
            "with the same revision"
        )
        advice = f"--revision {order['revision'] + 1} to the correction, on its own"
        raise FileError(claim.origin, cause, advice)
    if earlier["revision"] >= order["revision"]:
        note = f"order {name} has a higher revision in {in_force.origin}, which stays in force"
        return [in_force._replace(origin=claim.origin)], note if earlier != order else None
    orders[name] = order
    if len(orders) == 1 and claim.rank > in_force.rank:
        return [claim], None
    note = f"the orders {', '.join(sorted(orders))} for {claim.key} at {when} were added up"
    return [_of_orders(claim, in_force, orders)], note


def _without_final_periods(
    claim: Claim, rivals: list[Claim], day: int
) -> tuple[list[Claim], str | None]:
    finals = [rival for rival in rivals if rival.status == "final" and rival.rank <= claim.rank]
    taken = {period for final in finals for period in final.values(day)} & claim.values(day).keys()
    if not taken or not issubclass(claim.kind, SeriesFact):
        return [claim], None
    data = decode(claim.body)["data"]
    length = periods_per_value(data["resolution"])
    by_start = {
        claim.start + place * length: value for place, value in enumerate(data[claim.kind.VALUES])
    }
    parts = []
    for is_free, stretch in groupby(
        by_start, lambda start: taken.isdisjoint(range(start, start + length))
    ):
        starts = list(stretch)
        if is_free:
            values = [by_start[start] for start in starts]
            part = {"start": start_of(starts[0]).isoformat(), claim.kind.VALUES: values}
            parts.append(_changed(claim, part))
    note = (
        f"intermediate values of {claim.key} were left out, because final ones stay in force "
        f"from {finals[0].origin}"
    )
    return parts, note


def _above_intermediates(
    claim: Claim, rivals: list[Claim], day: int
) -> tuple[list[Claim], str | None]:
    above = [
        rival for rival in rivals if rival.rank >= claim.rank and rival.identity != claim.identity
    ]
    if above:
        periods = claim.values(day).keys()
        above = [rival for rival in above if not periods.isdisjoint(rival.values(day))]
    intermediates = [rival for rival in above if rival.status == "intermediate"]
    if not intermediates:
        return [claim], None
    highest = max(intermediates, key=lambda rival: rival.rank)
    raised = _changed(claim, {"revision": highest.revision}, (highest.time + _SECOND).isoformat())
    if any(rival.status != "intermediate" and rival.identity != raised.identity for rival in above):
        return [claim], None  # something newer than this document has been said since
    note = f"final values of {claim.key} replace the intermediate ones of {highest.origin}"
    return [raised], note
