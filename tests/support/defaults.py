"""A market ready for a default on 9 June 2022. A, B and C bear 60%, 30% and 10% of it."""

from ledger.rules.clearing.deficits.case import Cases
from tests.support.market import Market

# Weeks W−11 to W−8, and months M−3 and M−2.
BASIS = ("2022-03-01", "2022-04-30")


class DefaultMarket(Market):
    def __init__(self, basis=BASIS):
        super().__init__()
        for name, mwh in {"A": 60, "B": 30, "C": 10, "X": 25}.items():
            self.join(name, **{f"L{name}": "load"})
            self.series("metering.recorded", basis, mwh, entity=f"L{name}")

    def default(self, loss, case="D", participant="X", regime="clearing_house", **cover):
        about = {"case": case, "participant": participant, "regime": regime, "on": "2022-06-09"}
        return self.step("default.declared", **about, loss=loss, cover=cover)

    def close(self, cycle, case="D", **unpaid):
        listed = [{"participant": name, "amount": amount} for name, amount in unpaid.items()]
        return self.step("deficit.cycle_closed", case=case, cycle=cycle, unpaid=listed)

    def recover(self, amount, case="D", **more):
        return self.step("deficit.recovered", case=case, amount=amount, **more)

    def correct(self, loss, case="D", **more):
        return self.step("deficit.corrected", case=case, loss=loss, **more)

    def case(self, name="D"):
        return self.state[Cases][name].model_dump(mode="json")

    def fund(self, amount, account="non_compliance"):
        self.send("opening_balance.recorded", account=account, amount=amount, on="2022-01-01")


def charged(charge, **amounts):
    return {(name, charge): f"{amount:.2f}" for name, amount in amounts.items()}
