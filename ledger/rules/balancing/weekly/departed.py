"""Art. 104.10: in an extra run, what falls to departed participants is shared among the BRPs that remain."""

from collections import Counter

from ledger.numbers import euros, pro_rata
from ledger.periods import Week
from ledger.rules.balancing.accounts import BALANCING
from ledger.rules.core.context import Context
from ledger.rules.core.gaps import DATA_GAPS
from ledger.rules.core.postings import Posting, Working, posting
from ledger.rules.market.offtake import Offtake, share_working, weeks_11_to_8_before
from ledger.rules.register.participants import Participants

ARTICLE = "art. 104.10"


def reallocate_departed(context: Context, week: Week, postings: list[Posting]) -> None:
    """The text names the extra runs that the regulator orders; [A] the others are treated alike."""
    participants = context.state[Participants]
    nets: Counter[str] = Counter()
    for own in postings:
        if own.participant in participants and participants[own.participant].departed:
            nets[own.participant] += own.amount

    def post(participant: str, charge: str, amount_cents: int, working: Working) -> None:
        if amount_cents:
            postings.append(
                posting(
                    amount_cents,
                    period=str(week),
                    run="extra",
                    day=week.monday,
                    participant=participant,
                    account=BALANCING.reallocation.name,
                    charge=charge,
                    working=working,
                )
            )

    for participant, net in sorted(nets.items()):
        values = {
            "net difference (€)": euros(net),
            "status": participants[participant].status.value,
        }
        formula = "−(the departed participant's net difference in this run)"
        post(
            participant,
            "departed_transfer",
            -net,
            Working(article=ARTICLE, formula=formula, values=values),
        )
    if not (total := nets.total()):
        return

    offtake = Offtake(context, weeks_11_to_8_before(context.day))
    bearers = {
        name for name, participant in participants.items() if participant.bears_reallocations
    }
    offtake.gaps(bearers).refuse_any(
        f"the basis for sharing departed participants' amounts in {week}"
    )
    weights = {name: energy_wh for name, energy_wh in offtake.total_wh.items() if name in bearers}
    if max(weights.values(), default=0) <= 0:
        gap = f"no registered BRP has customer offtake from {offtake.span}"
        raise DATA_GAPS(f"nobody can bear the {euros(total)} of departed participants", [gap])
    for participant, share in pro_rata(total, weights).items():
        working = share_working(ARTICLE, total, participant, weights, offtake.sources(participant))
        post(participant, "departed_share", share, working)
