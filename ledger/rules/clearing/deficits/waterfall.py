"""Arts. 107.2, 111.1: a loss is covered layer by layer, each only as far as needed."""

from ledger.numbers import euros
from ledger.rules.clearing.deficits.case import add_to
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.regimes import Claim, Layer
from ledger.rules.core.postings import Balances


def raise_loss(handling: Handling, increase_cents: int, *, supplementary: bool = False) -> int:
    """Returns what the layers leave."""
    case = handling.case
    case.loss += increase_cents
    # [A] What the case has over from a recovery or a correction goes before anyone else's money.
    reused = min(increase_cents, case.surplus)
    case.surplus -= reused
    rest = increase_cents - reused
    claim = Claim(handling.context, case, handling.day, supplementary)
    for layer in handling.regime.layers:
        if rest and (layer.covers_later_debts or not supplementary):
            rest -= _draw(handling, claim, layer, rest)
    return rest


def _draw(handling: Handling, claim: Claim, layer: Layer, needed_cents: int) -> int:
    case = handling.case
    room = layer.room(claim)
    drawn = min(needed_cents, room.cents)
    if drawn <= 0:
        return 0
    values = {
        **room.values,
        "loss still to cover (€)": euros(needed_cents),
        "layer can give (€)": euros(room.cents),
    }
    working = handling.working("min(loss still to cover, what the layer can give)", values)
    charge = f"cover_{layer.name}"
    if layer.is_defaulters:
        handling.post(case.defaulter, charge, drawn, working, handling.regime.book.defaults)
    else:
        handling.post_advanced(layer, charge, drawn, working)
    if layer.on_draw:
        layer.on_draw(claim, drawn)
    if layer.fund:
        balance = handling.context.state[Balances].of_account(layer.fund) - drawn
        if balance < 0:
            case.flags.append(f"the cover takes {layer.fund.letter} to {euros(balance)}")
    add_to(case.cover, layer.name, drawn)
    return drawn
