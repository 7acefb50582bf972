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
    Text,
    shown,
)
from ledger.events.inputs import Topic
from ledger.numbers import cents, euros, pro_rata
from ledger.rules.clearing.deficits.case import Bases, Case, Cases, add_to
from ledger.rules.clearing.deficits.cycles import (
    close_cycle,
    freeze_basis,
    open_cycle,
    pay_share_late,
)
from ledger.rules.clearing.deficits.handling import Handling
from ledger.rules.clearing.deficits.notices import RegulatorNotified
from ledger.rules.clearing.deficits.recognition import recognise_change, recognise_loss
from ledger.rules.clearing.deficits.recoveries import return_money
from ledger.rules.clearing.deficits.regimes import REGIMES
from ledger.rules.clearing.deficits.waterfall import raise_loss
from ledger.rules.clearing.payments.invoices import InvoiceHandedOver, require_invoice
from ledger.rules.core.context import Context, Decision
from ledger.rules.core.refusals import ALREADY_EXISTS, RefusalCode
from ledger.rules.register.participants import WRONG_STATUS, Participants, Status

CYCLE_OPEN = RefusalCode("cycle_open", "The case's open cycle has to close first.")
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


class DefaultDeclared(Decision):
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
    unposted: NotNegative | None = Field(
        None, description="The part of the loss that is not in its balance."
    )
    invoices: Annotated[list[Text], SHORT_LIST] = Field(
        [], description="Those that the loss takes over."
    )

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

    def decide(self, context: Context) -> None:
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
        handling = Handling(context, case, self.on, basis=None)
        loss_cents = cents(self.loss)
        unposted_cents = None if self.unposted is None else cents(self.unposted)
        recognise_loss(handling, loss_cents, unposted_cents)
        not_covered = raise_loss(handling, loss_cents)
        open_cycle(handling, not_covered)
        # Also where there is nothing to share yet: a later correction is shared on this basis.
        freeze_basis(handling, bearing=set())
        for name in self.invoices:
            require_invoice(context.state, name, self.participant, handling.regime.book.name)
            context.emit(
                InvoiceHandedOver(
                    invoice=name, participant=self.participant, case=self.case, on=self.on
                )
            )
        handling.termination_due(self.participant, case.loss, "it is in default")
        notice = RegulatorNotified(
            case=self.case,
            defaulter=self.participant,
            regime=self.regime,
            on=self.on,
            loss=case.loss,
            cover=case.cover,
        )
        context.emit(notice, case)


class _AboutCase(Decision):
    TOPIC = Topic.CLEARING
    case: Id

    def decide(self, context: Context) -> None:
        case = context.state[Cases].copy_of(self.case)
        day = max(context.day, case.on)
        self._handle(Handling(context, case, day, context.state[Bases].get(self.case)))
        context.emit(case)

    def _handle(self, handling: Handling) -> None:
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

    def _handle(self, handling: Handling) -> None:
        unpaid = {share.participant: cents(share.amount) for share in self.unpaid}
        close_cycle(handling, self.cycle, unpaid)


class DeficitRecovered(_AboutCase):
    """Money for a case, from the defaulter or from the non-payer named.

    Record the cash itself as a payment.
    """

    TYPE = "deficit.recovered"
    amount: PositiveMoney
    participant: Id | None = None

    def _handle(self, handling: Handling) -> None:
        amount_cents = cents(self.amount)
        if self.participant is None or self.participant == handling.case.defaulter:
            handling.case.recovered += amount_cents
            return_money(handling, amount_cents)
        else:
            pay_share_late(handling, self.participant, amount_cents)


class DeficitCorrected(_AboutCase):
    """The loss's new total.

    `supplementary` marks a debt from a later run. `cover` gives new totals.
    """

    TYPE = "deficit.corrected"
    READS_FACTS = True
    loss: NotNegative
    supplementary: Flag = False
    cover: Cover | None = None

    def _handle(self, handling: Handling) -> None:
        case = handling.case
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
        recognise_change(handling, change)
        if change > 0:
            not_covered = raise_loss(handling, change, supplementary=self.supplementary)
            open_cycle(handling, not_covered)
        elif change < 0:
            case.loss += change
            return_money(handling, -change)


class CostsIncurred(_AboutCase):
    """Legal costs, charged to the payers pro rata to what they paid (art. 107.2(ζ))."""

    TYPE = "deficit.costs_incurred"
    amount: PositiveMoney

    def _handle(self, handling: Handling) -> None:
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
            add_to(case.costs, name, share)
