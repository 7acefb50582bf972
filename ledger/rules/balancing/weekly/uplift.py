"""Account ε: the TSO is credited its system costs, and customer offtake bears three sums."""

from ledger.rules.balancing.accounts import (
    BALANCING_CAPACITY,
    BALANCING_ENERGY,
    IMBALANCES,
    NON_BALANCING_ENERGY,
)

# What each uplift recovers: accounts, and kinds of system cost. Losses [P], the others [A].
UPLIFTS = {
    "losses": ("losses",),
    "capacity": (BALANCING_CAPACITY.name,),
    "neutrality": (
        BALANCING_ENERGY.name,
        NON_BALANCING_ENERGY.name,
        IMBALANCES.name,
        "intended_exchange",
        "unintended_exchange",
    ),
}


def sums_to_share(paid_cents: dict[str, list[int]]) -> dict[str, list[int]]:
    """Each uplift's sum for each period, from what was paid out by account and kind of cost."""
    return {
        charge: [
            sum(amounts) for amounts in zip(*(paid_cents[part] for part in parts), strict=True)
        ]
        for charge, parts in UPLIFTS.items()
    }
