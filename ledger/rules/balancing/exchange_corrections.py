"""Art. 104.11: account η. It reaches participants only through a later year's required revenue."""

from ledger.events.fields import MonthName, NonZeroMoney, Text
from ledger.events.inputs import Topic
from ledger.numbers import cents
from ledger.rules.balancing.accounts import EXCHANGE_CORRECTIONS
from ledger.rules.core.accounts import TSO
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.postings import Working, post


class ExchangeCorrectionRecorded(Decision):
    """A late correction of TSO-to-TSO exchanges.

    [A] Positive is a cost to the TSO, which is credited.
    """

    TYPE = "exchange_correction.recorded"
    TOPIC = Topic.COMMANDS
    amount: NonZeroMoney
    month: MonthName
    reference: Text

    def decide(self, context: Context) -> None:
        values = {"month corrected": str(self.month), "reference": self.reference}
        working = Working(
            article="art. 104.11", formula="the correction as recorded", values=values
        )
        amount_cents = cents(self.amount)
        period = str(self.month)
        post(
            context,
            TSO,
            EXCHANGE_CORRECTIONS,
            "exchange_correction",
            amount_cents,
            working,
            period=period,
        )
