"""The events that open a case and move it on."""

from collections import Counter
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from ledger.events.fields import (
    SHORT_LIST,
    Count,
    Day,
    Flag,
    Id,
    NotNegative,
    PositiveMoney,
    TermName,
    Text,
    shown,
)
from ledger.events.inputs import Topic
from ledger.numbers import cents, euros, pro_rata
from ledger.rules.clearing.deficits.case import Case, Cases, add_to
from ledger.rules.clearing.deficits.cycles import close_cycle, freeze_basis
from ledger.rules.clearing.deficits.following import follow_items
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.late_payments import report_late_payment
from ledger.rules.clearing.deficits.loss import CYCLE_OPEN, Composition, lower_loss, raise_loss
from ledger.rules.clearing.deficits.notices import RegulatorNotified
from ledger.rules.clearing.deficits.rebalancing import correct_cover, rebalance
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.clearing.deficits.shares import bill_payer
from ledger.rules.clearing.deficits.waterfall import cover_unpaid_shares
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.refusals import ALREADY_EXISTS, RefusalCode
from ledger.rules.core.versions import revised
from ledger.rules.items.records import Cause
from ledger.rules.register.participants import WRONG_STATUS, Participants, Status

NOT_A_DEBT = RefusalCode("not_a_debt", "A supplementary correction would lower the loss.")
NO_PAYERS = RefusalCode("no_payers", "Nobody has paid a share in this case.")


def _known_regime(name: str) -> str:
    if name not in REGIMES:
        raise ValueError(f"must be one of {', '.join(sorted(REGIMES))}, not {name!r}")
    return name


class Cover(BaseModel, extra="allow"):
    collateral: NotNegative | None = None
    own_fund_share: NotNegative | None = None
    other_fund_shares: NotNegative | None = None
    prefunded: NotNegative | None = None

    def in_cents(self) -> dict[str, int]:
        return {layer: cents(amount) for layer, amount in vars(self).items() if amount is not None}

    def flags(self) -> list[str]:
        """A misspelt layer is ignored like any unknown field, and others would pay for it."""
        return [
            f"cover names {shown(name)}, which is no layer"
            for name in sorted(self.model_extra or ())[:10]
        ]


class _SaysWhatIsLost(Decision):
    unposted: NotNegative | None = Field(
        None, description="The part of the loss, or of its increase, that is not in the balance."
    )
    unposted_period: TermName | None = Field(
        None, description="When that part arose. A special guarantee depends on it."
    )
    invoices: Annotated[list[Text], SHORT_LIST] = Field(
        [], description="The invoices or other items that the loss takes over first."
    )

    @property
    def composition(self) -> Composition:
        unposted_cents = None if self.unposted is None else cents(self.unposted)
        return Composition(self.invoices, unposted_cents, self.unposted_period)


class DefaultDeclared(_SaysWhatIsLost):
    """A participant failed to pay.

    `cover` is what the clearing house reports it has for this loss.
    """

    TYPE = "default.declared"
    TOPIC = Topic.CLEARING
    READS_FACTS = True
    case: Id
    participant: Id
    regime: Annotated[Id, AfterValidator(_known_regime)]
    on: Day
    loss: PositiveMoney
    cover: Cover | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if cents(self.unposted or 0) > cents(self.loss):
            raise ValueError("unposted must not be more than the loss")
        reports_cover = self.cover and any(self.cover.in_cents().values())
        if reports_cover and not REGIMES[self.regime].takes_reported_cover:
            raise ValueError(
                f"cover is reported by a clearing house, and regime {self.regime} has none"
            )
        return self

    @revised
    def decide(self, context: Context) -> None:
        handling = self.open_case(context)
        raise_loss(handling, cents(self.loss), self.composition)
        rebalance(handling)
        cover_unpaid_shares(handling)
        # Also where there is nothing to share yet: a later correction is shared on this basis.
        freeze_basis(handling, bearing=set())
        self.announce(handling)
        follow_items(context, self.participant, self.on)

    def open_case(self, context: Context) -> Handling:
        if self.case in context.state[Cases]:
            raise ALREADY_EXISTS(f"case {self.case} is already declared")
        defaulter = context.state[Participants].require(self.participant)
        if defaulter.status is Status.DELETED:
            raise WRONG_STATUS(f"{self.participant} is deleted, and owes nothing")
        cover = self.cover or Cover()
        case = Case(
            case=self.case,
            defaulter=self.participant,
            regime=self.regime,
            on=self.on,
            reported_cover=cover.in_cents(),
            flags=cover.flags(),
        )
        return Handling(context, case, self.on, basis=None)

    def announce(self, handling: Handling) -> None:
        case = handling.case
        handling.termination_due(self.participant, case.loss, "it is in default")
        notice = RegulatorNotified(
            case=self.case,
            defaulter=self.participant,
            regime=self.regime,
            on=self.on,
            loss=case.loss,
            cover=case.cover,
        )
        handling.context.emit(notice, case)


class _AboutCase(Decision):
    TOPIC = Topic.CLEARING
    case: Id

    def decide(self, context: Context) -> None:
        handling = Handling.of(context, self.case, context.day)
        self.handle(handling)
        context.emit(handling.case)
        follow_items(context, handling.case.defaulter, context.day)

    def handle(self, handling: Handling) -> None:
        raise NotImplementedError


class Unpaid(BaseModel):
    participant: Id
    amount: NotNegative


class CycleClosed(_AboutCase):
    """Who failed to pay in the open cycle. It moves no cash."""

    TYPE = "deficit.cycle_closed"
    READS_FACTS = True
    cycle: Count
    unpaid: Annotated[list[Unpaid], SHORT_LIST]

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        for name, count in Counter(share.participant for share in self.unpaid).items():
            if count > 1:
                raise ValueError(f"unpaid names {name} more than once")
        return self

    def handle(self, handling: Handling) -> None:
        unpaid = {share.participant: cents(share.amount) for share in self.unpaid}
        close_cycle(handling, self.cycle, unpaid)


class DeficitRecovered(_AboutCase):
    """Money for a case, from the defaulter or from the non-payer named.

    Record the cash itself as a payment. If that names the case, the two count once.
    """

    TYPE = "deficit.recovered"
    amount: PositiveMoney
    participant: Id | None = None

    @revised
    def handle(self, handling: Handling) -> None:
        case, amount_cents = handling.case, cents(self.amount)
        if self.participant not in (None, case.defaulter):
            report_late_payment(handling, self.participant or "", amount_cents)
            return
        needed = case.own_loss - handling.regime.own_cover(case) - case.reported_recoveries
        amount_cents -= _report_for_other_cases(handling, amount_cents - max(needed, 0))
        if amount_cents > max(needed, 0):
            handling.context.flag(f"only {euros(max(needed, 0))} was left to recover")
        case.reported_recoveries += amount_cents
        rebalance(handling)


def _report_for_other_cases(handling: Handling, available_cents: int) -> int:
    """What its own case does not need pays the shares for which the defaulter was declared so."""
    payer = handling.case.defaulter
    reported = 0
    for name in handling.case.already_shared:
        other = Handling.of(handling.context, name, handling.day)
        amount = min(
            available_cents - reported,
            other.case.total("owing").get(payer, 0) + other.case.unreported.get(payer, 0),
        )
        if amount > 0:
            report_late_payment(other, payer, amount)
            handling.context.emit(other.case)
            reported += amount
    return reported


class DeficitCorrected(_AboutCase, _SaysWhatIsLost):
    """The loss's new total.

    `supplementary` marks a debt from a later run. `cover` gives new totals.
    """

    TYPE = "deficit.corrected"
    READS_FACTS = True
    loss: NotNegative
    supplementary: Flag = False
    cover: Cover | None = None

    @revised
    def handle(self, handling: Handling) -> None:
        change = self.note_correction(handling.case)
        if cents(self.unposted or 0) > max(change, 0):
            raise NOT_A_DEBT(f"unposted is more than the loss rises by, {euros(max(change, 0))}")
        rebalance(handling)  # a case that version 1 kept may be out of balance
        if change > 0:
            raise_loss(handling, change, self.composition)
        elif change < 0:
            lower_loss(handling, -change)
        case = handling.case
        case.later_debts = min(case.later_debts + (change if self.supplementary else 0), case.loss)
        correct_cover(handling, self.cover.in_cents() if self.cover else ())
        rebalance(handling, supplementary=self.supplementary)
        cover_unpaid_shares(handling)

    def note_correction(self, case: Case) -> int:
        """Returns the change of the loss."""
        if cycle := case.open_cycle:
            raise CYCLE_OPEN(
                f"cycle {cycle.cycle} of case {case.case} is open; "
                "correct the loss once it is closed"
            )
        change = cents(self.loss) - case.loss
        if self.supplementary and change < 0:
            raise NOT_A_DEBT(
                f"loss is the new total, and cannot be below {euros(case.loss)} after a later debt"
            )
        cover = self.cover or Cover()
        case.reported_cover |= cover.in_cents()
        case.flags += cover.flags()
        return change


class CostsIncurred(_AboutCase):
    """Legal costs, charged to the payers pro rata to what they paid (art. 107.2(ζ))."""

    TYPE = "deficit.costs_incurred"
    amount: PositiveMoney

    def handle(self, handling: Handling) -> None:
        case = handling.case
        amount_cents = cents(self.amount)
        paid = case.total("paid")
        if not paid:
            raise NO_PAYERS(
                f"nobody has paid a share in case {case.case}, so nobody bears its costs"
            )
        total = euros(sum(paid.values()))
        for name, share in pro_rata(amount_cents, paid).items():
            values = {
                "costs (€)": euros(amount_cents),
                "own paid (€)": euros(paid[name]),
                "total paid (€)": total,
            }
            working = handling.working(
                "−costs × own paid / total paid, to the cent by largest remainder", values
            )
            handling.post(name, "legal_costs", -share, working)
            bill_payer(handling, name, Cause.LEGAL_COSTS, -share)
            add_to(case.costs, name, share)
