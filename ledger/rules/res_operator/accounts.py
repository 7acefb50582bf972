"""[A] The code names the charges, not their accounts."""

from ledger.rules.core.accounts import Book

RES_OPERATOR = Book("res_operator", "RES operator", prefix="res_operator_")
ETMEAR = RES_OPERATOR.account("", "etmear", "the ETMEAR levy")
EXTRAORDINARY = RES_OPERATOR.account("", "extraordinary_charge", "the extraordinary charge of 2020")
SET_OFF = RES_OPERATOR.account(
    "", "res_set_off", "the operator's payments that were set off against it"
)
CHP_SUPPLEMENT = RES_OPERATOR.account(
    "", "chp_supplement", "the supplement for dispatchable CHP units"
)
