"""Arts. 107.2, 111.1: a loss is covered layer by layer, each only as far as needed."""

from ledger.numbers import euros
from ledger.rules.clearing.deficits.case import add_to
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.regimes import Claim
from ledger.rules.core.postings import Balances


def raise_loss(handling: Handling, increase_cents: int, *, supplementary: bool = False) -> int:
    """Returns what the layers leave."""
    context, case = handling.context, handling.case
    case.loss += increase_cents
    # [A] What the case has over from an earlier recovery or correction is used before anyone else's money.
    reused = min(increase_cents, case.surplus)
    case.surplus -= reused
    claim, rest = Claim(context, case, handling.day, supplementary), increase_cents - reused
    for layer in handling.regime.layers:
        if not rest or (supplementary and not layer.covers_later_debts):
            continue
        room, values = layer.room(claim)
        if (drawn := min(rest, room)) <= 0:
            continue
        values |= {"loss still to cover (€)": euros(rest), "layer can give (€)": euros(room)}
        working = handling.working("min(loss still to cover, what the layer can give)", values)
        if layer.is_defaulters:
            handling.post(
                case.defaulter, f"cover_{layer.name}", drawn, working, handling.regime.book.defaults
            )
        else:
            handling.post_advanced(layer, f"cover_{layer.name}", drawn, working)
        if layer.on_draw:
            layer.on_draw(claim, drawn)
        if layer.fund and (balance := context.state[Balances].of_account(layer.fund) - drawn) < 0:
            case.flags.append(f"the cover takes {layer.fund.letter} to {euros(balance)}")
        add_to(case.cover, layer.name, drawn)
        rest -= drawn
    return rest
