"""Arts. 107.2(γ)–(ε), 111.1(γ)–(δ): the rest is shared, and what is unpaid is shared again, without limit."""

from ledger.numbers import euros, pro_rata
from ledger.periods import Span
from ledger.rules.core.postings import Sources
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.deficits.case import Basis, Cases, Cycle
from ledger.rules.deficits.handling import Handling
from ledger.rules.deficits.notices import CycleOpened
from ledger.rules.deficits.recoveries import return_money
from ledger.rules.deficits.regimes import REGIMES
from ledger.rules.market.events import MeteringRecorded
from ledger.rules.market.offtake import Offtake, share_working
from ledger.rules.register.participants import Participants
from ledger.rules.runs.kinds import OUT_OF_ORDER

CYCLE_CLOSED = RefusalCode("cycle_closed", "The cycle is closed already.")
ABOVE_SHARE = RefusalCode("above_share", "An unpaid or late-paid amount is more than the participant's share.")


def bearers(handling: Handling) -> set[str]:
    """BRPs that are up to date. [A] Any case's defaulter or non-payer is out until it has repaid."""
    state = handling.context.state
    out = {handling.case.defaulter}
    for case in state[Cases].including(handling.case):
        out.update(case.total("owing"))
        if REGIMES[case.regime].owed_by_defaulter(case):
            out.add(case.defaulter)
    return {name for name, participant in state[Participants].items() if participant.bears_reallocations} - out


def freeze_basis(handling: Handling, *, needed: bool) -> None:
    """A gap refuses the decision if there is something to share. Otherwise the basis waits until there is."""
    if handling.basis:
        return
    context, case = handling.context, handling.case
    offtake = Offtake(context, handling.regime.basis(context, case.on))
    gaps = offtake.gaps(bearers(handling))
    if gaps and not needed:
        case.flags.append("the basis has gaps, so it will be frozen when a share first needs it")
        return
    gaps.refuse_any(f"the basis of case {case.case}")
    handling.basis = Basis(
        case=case.case,
        first_day=offtake.span.first_day,
        last_day=offtake.span.last_day,
        read_upto=context.upto,
        offtake_mwh=offtake.total_wh,
        entities={name: offtake.entities(name) for name in offtake.total_wh},
    )
    context.emit(handling.basis)


def open_cycle(handling: Handling, amount_cents: int, follows: Cycle | None = None) -> None:
    if not amount_cents:
        return
    freeze_basis(handling, needed=True)
    case, basis, up_to_date = handling.case, handling.basis, bearers(handling)
    assert basis is not None
    weights = {name: wh for name, wh in basis.offtake_mwh.items() if name in up_to_date and wh > 0}
    if not weights:
        # Nobody is left, and the TSO never bears a loss (107.4, 111.3).
        case.uncovered += amount_cents
        return
    number = len(case.cycles) + 1
    shares = {name: share for name, share in pro_rata(amount_cents, weights).items() if share}
    for name, share in shares.items():
        span = Span(basis.first_day, basis.last_day)
        sources = Sources.of([MeteringRecorded.TYPE], basis.entities[name], span, basis.read_upto)
        working = share_working(handling.regime.article, -amount_cents, name, weights, sources)
        working.values["cycle"] = str(number)
        handling.post(name, "deficit_share", -share, working)
    first = follows.first_cycle if follows else number
    case.cycles.append(Cycle(cycle=number, first_cycle=first, amount=amount_cents, shares=shares))
    handling.context.emit(CycleOpened(case=case.case, cycle=number, amount=amount_cents, shares=shares))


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
        raise ABOVE_SHARE(f"more is reported unpaid than was shared in cycle {number}: {excess[0]}", excess)
    return cycle
