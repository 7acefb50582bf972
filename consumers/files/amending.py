"""Where revision and time alone would pick the wrong winner, the imported event is amended.

Orders for one period add up, and a final document holds against an intermediate one. An imported
event carries what it takes to tell that later, in attributes that the rules do not read.
"""

import json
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
        return _with_other_orders(claim, [rival for rival in rivals if rival.start == claim.start])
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
    orders = json.loads(decode(in_force.body)["orders"])
    [(name, order)] = json.loads(decode(claim.body)["orders"]).items()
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
    data = {
        "steps": in_order([step for its in orders.values() for step in its["steps"]]),
        "revision": max(claim.revision, in_force.revision),
    }
    later = (in_force.time + _SECOND).isoformat()
    note = f"the orders {', '.join(sorted(orders))} for {claim.key} at {when} were added up"
    return [_changed(claim, data, later, orders=json.dumps(orders, sort_keys=True))], note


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
