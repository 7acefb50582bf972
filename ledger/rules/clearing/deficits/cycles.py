"""Arts. 107.2(γ)–(ε), 111.1(γ)–(δ): the rest is shared, and what is unpaid is shared again, without limit."""

from ledger.numbers import euros, pro_rata
from ledger.periods import Span
from ledger.rules.clearing.deficits.case import Basis, Cases, Cycle, Weight
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.notices import CycleOpened
from ledger.rules.clearing.deficits.recoveries import return_money
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.core.postings import Sources
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.market.events import MeteringRecorded
from ledger.rules.market.offtake import Offtake, share_working
from ledger.rules.register.participants import Participants
from ledger.rules.runs.kinds import OUT_OF_ORDER

CYCLE_CLOSED = RefusalCode("cycle_closed", "The cycle is closed already.")
ABOVE_SHARE = RefusalCode(
    "above_share", "An unpaid or late-paid amount is more than the participant's share."
)


def bearers(handling: Handling) -> set[str]:
    """BRPs that are up to date. [A] Any case's defaulter or non-payer is out until it has repaid."""
    state = handling.context.state
    out = {handling.case.defaulter}
    for case in state[Cases].including(handling.case):
        out.update(case.total("owing"))
        if REGIMES[case.regime].owed_by_defaulter(case):
            out.add(case.defaulter)
    return {
        name for name, participant in state[Participants].items() if participant.bears_reallocations
    } - out


def freeze_basis(handling: Handling, bearing: set[str]) -> Basis:
    """A gap refuses the decision if it is of someone about to bear a share. Anyone else's weight waits."""
    context, case, basis = handling.context, handling.case, handling.basis
    if basis and not bearing.intersection(basis.waiting):
        return basis
    span = (
        Span(basis.first_day, basis.last_day) if basis else handling.regime.basis(context, case.on)
    )
    offtake = Offtake(context, span)
    open_to = set(basis.waiting if basis else offtake.total_wh) - {case.defaulter}
    offtake.gaps(open_to & bearing).refuse_any(f"the basis of case {case.case}")
    waiting = sorted(name for name in open_to if offtake.gaps([name]))
    frozen = {
        name: Weight(offtake_mwh=energy_wh, entities=offtake.entities(name), read_upto=context.upto)
        for name, energy_wh in offtake.total_wh.items()
        if name in open_to and name not in waiting
    }
    weights = {**basis.weights, **frozen} if basis else frozen
    handling.basis = Basis(
        case=case.case,
        first_day=span.first_day,
        last_day=span.last_day,
        weights=weights,
        waiting=waiting,
    )
    context.emit(handling.basis)
    return handling.basis


def open_cycle(handling: Handling, amount_cents: int, follows: Cycle | None = None) -> None:
    if not amount_cents:
        return
    case, up_to_date = handling.case, bearers(handling)
    basis = freeze_basis(handling, up_to_date)
    weights = {
        name: wh
        for name, own in basis.weights.items()
        if name in up_to_date and (wh := own.offtake_mwh) > 0
    }
    if not weights:
        # Nobody is left, and the TSO never bears a loss (107.4, 111.3).
        case.uncovered += amount_cents
        return
    number = len(case.cycles) + 1
    shares = {name: share for name, share in pro_rata(amount_cents, weights).items() if share}
    for name, share in shares.items():
        span = Span(basis.first_day, basis.last_day)
        sources = Sources.of(
            [MeteringRecorded.TYPE],
            basis.weights[name].entities,
            span,
            basis.weights[name].read_upto,
        )
        working = share_working(handling.regime.article, -amount_cents, name, weights, sources)
        working.values["cycle"] = str(number)
        handling.post(name, "deficit_share", -share, working)
    first = follows.first_cycle if follows else number
    case.cycles.append(Cycle(cycle=number, first_cycle=first, amount=amount_cents, shares=shares))
    handling.context.emit(
        CycleOpened(case=case.case, cycle=number, amount=amount_cents, shares=shares)
    )


def close_cycle(handling: Handling, number: int, unpaid: dict[str, int]) -> None:
    case, cycle = handling.case, _cycle_to_close(handling, number, unpaid)
    cycle.closed = True
    cycle.unpaid = {name: missing for name, missing in sorted(unpaid.items()) if missing}
    cycle.owing = dict(cycle.unpaid)
    for name, share in cycle.shares.items():
        handling.count_as_paid(cycle, name, share - unpaid.get(name, 0))
    for name, missing in cycle.unpaid.items():
        handling.termination_due(name, missing, f"its share in cycle {number} is unpaid")

    # Money that was waiting fills the unpaid sum first, so that only what remains is shared again.
    earlier, case.uncovered = case.uncovered, sum(cycle.unpaid.values())
    waiting, case.held = case.held, []
    for held in waiting:
        return_money(handling, held.amount, held.unpaid_in)
    rest, case.uncovered = case.uncovered, earlier
    open_cycle(handling, rest, follows=cycle)


def _cycle_to_close(handling: Handling, number: int, unpaid: dict[str, int]) -> Cycle:
    case, cycle = handling.case, handling.case.open_cycle
    if cycle is None or cycle.cycle != number:
        if 1 <= number <= len(case.cycles):
            raise CYCLE_CLOSED(f"cycle {number} of case {case.case} is closed already")
        now = f"cycle {cycle.cycle} is the open one" if cycle else "no cycle is open"
        raise OUT_OF_ORDER(f"case {case.case} has no cycle {number} to close: {now}")
    excess = [
        f"{name} has a share of {euros(cycle.shares.get(name, 0))}, not {euros(missing)}"
        for name, missing in unpaid.items()
        if missing > cycle.shares.get(name, 0)
    ]
    if excess:
        raise ABOVE_SHARE(
            f"more is reported unpaid than was shared in cycle {number}: {excess[0]}", excess
        )
    return cycle
