"""The two kinds of cover that any regime can use: what is reported, and lodged guarantees."""

from collections.abc import Callable

from ledger.numbers import euros
from ledger.rules.clearing.deficits.regimes import Claim, Layer, Room
from ledger.rules.clearing.guarantees.lodged import Guarantee, Guarantees, Scope
from ledger.rules.core.accounts import Account


def reported_layer(
    name: str,
    *,
    is_defaulters: bool = False,
    fund: Account | None = None,
    covers_later_debts: bool = True,
) -> Layer:
    """Art. 107.2: a clearing house reports what the layer has, and that is taken as it is."""

    def room(claim: Claim) -> Room:
        reported = claim.case.reported_cover.get(name, 0)
        drawn = claim.case.still_drawn(name)
        values = {"reported (€)": euros(reported), "drawn before (€)": euros(drawn)}
        return Room(reported - drawn, values)

    return Layer(name, room, is_defaulters, fund, covers_later_debts)


def guarantees_layer(scope: Scope, after_draw: Callable[[Claim, int], None] | None = None) -> Layer:
    """Art. 111.1(α), GC 11.6: the defaulter's guarantees that are neither expired nor used."""

    def usable(claim: Claim) -> list[Guarantee]:
        return claim.context.state[Guarantees].usable(claim.case.defaulter, scope, claim.day)

    def room(claim: Claim) -> Room:
        unused = {guarantee.guarantee: guarantee.unused_cents for guarantee in usable(claim)}
        values = {f"guarantee {name}, unused (€)": euros(amount) for name, amount in unused.items()}
        return Room(sum(unused.values()), values)

    def draw(claim: Claim, amount_cents: int) -> None:
        left = amount_cents
        for guarantee in usable(claim):
            if taken := min(left, guarantee.unused_cents):
                claim.context.emit(guarantee.model_copy(update={"drawn": guarantee.drawn + taken}))
                left -= taken
        if after_draw:
            after_draw(claim, amount_cents)

    return Layer("guarantees", room, is_defaulters=True, on_draw=draw)
