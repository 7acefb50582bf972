"""Sums charged period by period, pro rata to each period's customer offtake."""

from ledger.numbers import pro_rata
from ledger.rules.core.gaps import Gaps


def weights_at(offtake_wh: dict[str, list[int]], index: int) -> dict[str, int]:
    return {participant: series_wh[index] for participant, series_wh in offtake_wh.items()}


def charge_to_offtake(
    charge: str, sums_cents: list[int], offtake_wh: dict[str, list[int]], gaps: Gaps
) -> dict[str, list[int]]:
    """Each participant's cents for each period. With the sums, they come to zero."""
    shares = {participant: [0] * len(sums_cents) for participant in offtake_wh}
    for index, sum_cents in enumerate(sums_cents):
        if not sum_cents:
            continue
        weights = weights_at(offtake_wh, index)
        if max(weights.values(), default=0) <= 0:
            gaps.note(f"there is no customer offtake to bear the {charge} uplift", [index])
            continue
        for participant, share in pro_rata(-sum_cents, weights).items():
            shares[participant][index] = share
    return shares
