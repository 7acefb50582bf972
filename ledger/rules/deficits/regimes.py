"""A regime says which layers cover a loss, in which order, and by which basis the rest is shared."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ledger.numbers import MICRO, divide, euros, plain
from ledger.periods import Month, Span
from ledger.rules.core.accounts import BALANCING, NON_COMPLIANCE, Account, Book
from ledger.rules.core.context import Context, View
from ledger.rules.core.parameters import Parameter
from ledger.rules.core.postings import Balances
from ledger.rules.deficits.case import Case
from ledger.rules.guarantees.lodged import Guarantees
from ledger.rules.market.offtake import weeks_11_to_8_before

REGIMES: dict[str, "Regime"] = {}
COVER_SHARE = Parameter(
    "non_compliance_cover_share", "The share of στ's balance that may cover a default (art. 111.1).", range="0 to 1"
)


class Claim(NamedTuple):
    """A loss, or an increase of it, that looks for cover on a day."""

    context: Context
    case: Case
    day: date
    supplementary: bool = False


# What a layer can still give, and the numbers behind that.
Room = tuple[int, dict[str, str]]


@dataclass(frozen=True)
class Layer:
    name: str
    room: Callable[[Claim], Room]
    # The defaulter's own money, which lowers its debt. Other layers get a claim against it.
    own: bool = False
    # The market account that it draws on, and that recoveries replenish.
    fund: Account | None = None
    covers_later_debts: bool = True
    on_draw: Callable[[Claim, int], None] | None = None


@dataclass(frozen=True)
class Regime:
    name: str
    article: str
    book: Book
    layers: tuple[Layer, ...]
    basis: Callable[[View, date], Span]
    # The day from which termination is due, for a debt unpaid on a day.
    termination_day: Callable[[View, date], date] = lambda _, day: day

    def __post_init__(self) -> None:
        REGIMES[self.name] = self

    def owed_by_defaulter(self, case: Case) -> int:
        own_cover = sum(case.cover.get(layer.name, 0) for layer in self.layers if layer.own)
        return max(0, case.loss - own_cover - case.recovered)


def _reported(name: str) -> Callable[[Claim], Room]:
    def room(claim: Claim) -> Room:
        reported, drawn = claim.case.reported_cover.get(name, 0), claim.case.still_drawn(name)
        return reported - drawn, {"reported (€)": euros(reported), "drawn before (€)": euros(drawn)}

    return room


def guarantees_layer(scope: str, after_draw: Callable[[Claim, int], None] | None = None) -> Layer:
    def room(claim: Claim) -> Room:
        usable = claim.context.state[Guarantees].usable(claim.case.defaulter, scope, claim.day)
        values = {f"guarantee {own.guarantee}, unused (€)": euros(own.unused_cents) for own in usable}
        return sum(own.unused_cents for own in usable), values

    def draw(claim: Claim, amount_cents: int) -> None:
        left = amount_cents
        for own in claim.context.state[Guarantees].usable(claim.case.defaulter, scope, claim.day):
            if taken := min(left, own.unused_cents):
                claim.context.emit(own.model_copy(update={"drawn": own.drawn + taken}))
                left -= taken
        if after_draw:
            after_draw(claim, amount_cents)

    return Layer("guarantees", room, own=True, on_draw=draw)


def drawn_already(claim: Claim, layer: str) -> int:
    """What counts against a share of a fund. A corrected loss gets the rest of it; a later debt a new one (111.2)."""
    return 0 if claim.supplementary else claim.case.still_drawn(layer)


def _cover_share_room(claim: Claim) -> Room:
    share, drawn = COVER_SHARE.micros(claim.context, claim.day), drawn_already(claim, "non_compliance")
    balance = claim.context.state[Balances].of_account(NON_COMPLIANCE) + drawn
    values = {"cover share": plain(share), "στ's balance (€)": euros(balance), "drawn before (€)": euros(drawn)}
    return divide(share * balance, MICRO) - drawn, values


def _months_3_and_2_before(view: View, day: date) -> Span:
    month = Month.of(day)
    return Span((month + -3).span.first_day, (month + -2).span.last_day)


CLEARING_HOUSE = Regime(
    "clearing_house",
    "art. 107",
    BALANCING,
    (
        Layer("collateral", _reported("collateral"), own=True),
        Layer("own_fund_share", _reported("own_fund_share"), own=True),
        Layer("other_fund_shares", _reported("other_fund_shares"), covers_later_debts=False),
        Layer("prefunded", _reported("prefunded"), fund=NON_COMPLIANCE),
    ),
    lambda _, day: weeks_11_to_8_before(day),
)
NO_CLEARING_HOUSE = Regime(
    "no_clearing_house",
    "art. 111",
    BALANCING,
    (guarantees_layer("balancing"), Layer("non_compliance", _cover_share_room, fund=NON_COMPLIANCE)),
    _months_3_and_2_before,
)
