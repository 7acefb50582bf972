"""Art. 75: the balancing market's accounts."""

from ledger.rules.core.accounts import DEFAULT_BOOK, Book

BALANCING = Book(DEFAULT_BOOK, "Balancing market", prefix="")
WEEKLY_POOL = "α–ε"
BALANCING_ENERGY = BALANCING.account(
    "α", "balancing_energy", "activated mFRR and aFRR energy", WEEKLY_POOL
)
NON_BALANCING_ENERGY = BALANCING.account(
    "β", "non_balancing_energy", "energy for other purposes", WEEKLY_POOL
)
IMBALANCES = BALANCING.account("γ", "imbalances", "imbalances", WEEKLY_POOL)
BALANCING_CAPACITY = BALANCING.account("δ", "balancing_capacity", "reserve capacity", WEEKLY_POOL)
UPLIFT = BALANCING.account("ε", "uplift", "losses, capacity and neutrality uplifts", WEEKLY_POOL)
NON_COMPLIANCE = BALANCING.account("στ", "non_compliance", "non-compliance charges")
MARKET_FEES = BALANCING.account("ζ", "market_fees", "the balancing market fee")
EXCHANGE_CORRECTIONS = BALANCING.account("η", "exchange_corrections", "late TSO-to-TSO corrections")
