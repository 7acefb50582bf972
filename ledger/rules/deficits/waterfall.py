"""Arts. 107.2, 111.1: a loss is covered layer by layer, each only as far as needed."""

from ledger.numbers import euros
from ledger.rules.core.postings import Balances
from ledger.rules.deficits.case import Cases, add_to
from ledger.rules.deficits.handling import Handling
from ledger.rules.deficits.regimes import REGIMES, Claim


def raise_loss(handling: Handling, increase_cents: int, *, supplementary: bool = False) -> int:
    """Returns what the layers leave."""
    context, case = handling.context, handling.case
    _recognise(handling, increase_cents)
    case.loss += increase_cents
    claim, rest = Claim(context, case, handling.day, supplementary), increase_cents
    for layer in handling.regime.layers:
        if not rest or (supplementary and not layer.covers_later_debts):
            continue
        room, values = layer.room(claim)
        if (drawn := min(rest, room)) <= 0:
            continue
        values |= {"loss still to cover (€)": euros(rest), "layer can give (€)": euros(room)}
        working = handling.working("min(loss still to cover, what the layer can give)", values)
        if layer.own:
            handling.post(case.defaulter, f"cover_{layer.name}", drawn, working, handling.regime.book.defaults)
        else:
            handling.post_advanced(layer, f"cover_{layer.name}", drawn, working)
        if layer.on_draw:
            layer.on_draw(claim, drawn)
        if layer.fund and (balance := context.state[Balances].of_account(layer.fund) - drawn) < 0:
            case.flags.append(f"the cover takes {layer.fund.letter} to {euros(balance)}")
        add_to(case.cover, layer.name, drawn)
        rest -= drawn
    return rest


def _recognise(handling: Handling, increase_cents: int) -> None:
    """[A] The defaulter owes the loss. It is charged only as much of it as its balance does not show yet."""
    context, case, book = handling.context, handling.case, handling.regime.book
    in_book = [own for own in context.state[Cases].including(case) if REGIMES[own.regime].book is book]
    claimed = sum(own.total("owing").get(case.defaulter, 0) for own in in_book)
    claimed += sum(REGIMES[own.regime].owed_by_defaulter(own) for own in in_book if own.defaulter == case.defaulter)
    shown = max(0, -context.state[Balances].of_participant(case.defaulter, book) - claimed)
    missing = max(0, increase_cents - shown)
    values = {"loss (€)": euros(increase_cents), "debt in its balance that no case claims (€)": euros(shown)}
    working = handling.working("−(loss − debt in its balance that no case claims)", values)
    handling.post(case.defaulter, "loss", -missing, working, book.defaults)
    case.recognised += missing


def lower_loss(handling: Handling, decrease_cents: int) -> None:
    case = handling.case
    taken_back = min(decrease_cents, case.recognised)
    values = {"decrease (€)": euros(decrease_cents), "loss charged (€)": euros(case.recognised)}
    working = handling.working("min(decrease, loss charged by this case)", values)
    handling.post(case.defaulter, "loss", taken_back, working, handling.regime.book.defaults)
    case.recognised -= taken_back
    case.loss -= decrease_cents
