"""Art. 112.4: the charge for a late guarantee goes to στ."""

from ledger.rules.balancing.accounts import NON_COMPLIANCE
from ledger.rules.clearing.guarantees.late import LateGuarantees

LateGuarantees("late_guarantees", "balancing", NON_COMPLIANCE, "art. 112.4").declare()
