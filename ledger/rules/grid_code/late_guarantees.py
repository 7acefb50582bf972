"""GC 11.3.4: the charge for a late guarantee goes to Λ-Ζ."""

from ledger.rules.clearing.guarantees.late import LateGuarantees
from ledger.rules.grid_code.accounts import GRID_NON_COMPLIANCE

LateGuarantees("grid_code_late_guarantees", "grid_code", GRID_NON_COMPLIANCE, "GC 11.3.4").declare()
