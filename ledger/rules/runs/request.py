"""Art. 104: a run, from its request to its last event."""

from collections import Counter, defaultdict

from ledger.events.fields import Flag, Text
from ledger.periods import parse_term
from ledger.rules.core.accounts import TSO
from ledger.rules.core.context import Context
from ledger.rules.core.gaps import Gaps
from ledger.rules.core.postings import Posting
from ledger.rules.core.refusals import WRONG_DATE
from ledger.rules.register.participants import Participants, Status
from ledger.rules.runs.differences import Posted, differences
from ledger.rules.runs.kinds import RUN_KINDS, AboutRun, Calculation, same_family
from ledger.rules.runs.objections import Objections
from ledger.rules.runs.results import (
    ChargeAssessed,
    Runs,
    SettlementCompleted,
    SettlementPreviewed,
    Statement,
    StatementIssued,
    StatementLine,
    StatementPreviewed,
)


def _require_registered(context: Context, calculation: Calculation, period: str) -> None:
    """A fact may name anyone, and money must not go to a typing mistake. Revising it to zero withdraws it."""
    known, gaps = {TSO, *context.state[Participants]}, Gaps(calculation.span)
    calculation.assessed = {
        k: own
        for k, own in calculation.assessed.items()
        if own.amount_cents or k.participant in known
    }
    for name in {
        key.participant for key in (*calculation.by_period, *calculation.assessed)
    } - known:
        gaps.add(f"{name} is not registered, yet has an amount")
    gaps.refuse_any(period)


def _deleted_with_postings(context: Context, statements: list[Statement]) -> list[str]:
    deleted = {
        name for name, own in context.state[Participants].items() if own.status is Status.DELETED
    }
    return [
        f"{own.participant} is deleted, and has an amount"
        for own in statements
        if own.net and own.participant in deleted
    ]


class SettlementRequested(AboutRun):
    """Settle a period. A preview publishes the results for objections, and posts nothing."""

    TYPE = "settlement.requested"
    READS_FACTS = True
    authority: Text | None = None
    preview: Flag = False

    def decide(self, context: Context) -> None:
        kind, term = RUN_KINDS[self.run], parse_term(self.period)
        authority = (self.authority or "").strip() or None
        # A routine run that comes too early is refused for its gaps. The others would take absence for zero.
        if not kind.routine and context.day <= term.span.last_day:
            raise WRONG_DATE(f"{term} has not ended at the request's time, on {context.day}")
        kind.admit(context, term, same_family(context.state[Runs].of(term), kind), authority)
        calculation = kind.calculate(context, term)
        _require_registered(context, calculation, self.period)
        postings = differences(calculation, Posted(context, kind, term), term, self.run)
        if kind.follow_up:
            kind.follow_up(context, term, postings)
        if self.preview:
            # What would follow from the run, such as an invoice, does not follow from its preview.
            context.results.clear()
        else:
            context.results[:0] = postings
        statements = self._statements(calculation, postings)
        context.emit(*self._assessments(context, calculation), *statements)
        self._conclude(context, calculation, statements, postings)

    def _assessments(self, context: Context, calculation: Calculation) -> list[ChargeAssessed]:
        ordered = sorted(calculation.assessed.items(), key=lambda own: tuple(map(str, own[0])))
        return [
            ChargeAssessed(
                period=self.period,
                run=self.run,
                read_upto=context.upto,
                preview=self.preview,
                participant=key.participant,
                day=key.day,
                entity=key.entity,
                account=key.account,
                charge=key.charge,
                amount=assessed.amount_cents,
                posted=assessed.posted,
                working=assessed.working,
            )
            for key, assessed in ordered
        ]

    def _statements(self, calculation: Calculation, postings: list[Posting]) -> list[Statement]:
        # Whoever has an amount in the term gets a statement, also when this run changes nothing for it.
        sums: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
        for own in postings:
            sums[own.participant][own.account, own.charge] += own.amount
        counts = Counter(own.participant for own in postings)
        concerned = {key.participant for key in (*calculation.by_period, *calculation.assessed)}
        return [
            (StatementPreviewed if self.preview else StatementIssued)(
                period=self.period,
                run=self.run,
                participant=participant,
                net=sums[participant].total(),
                postings=counts[participant],
                lines=[
                    StatementLine(account=account, charge=charge, amount=amount)
                    for (account, charge), amount in sorted(sums[participant].items())
                ],
            )
            for participant in sorted(concerned | sums.keys())
        ]

    def _conclude(
        self,
        context: Context,
        calculation: Calculation,
        statements: list[Statement],
        postings: list[Posting],
    ) -> None:
        accounts: Counter[str] = Counter()
        totals: dict[str, Counter[str]] = defaultdict(Counter)
        for statement in statements:
            for line in statement.lines:
                accounts[line.account] -= line.amount
                totals[statement.participant][line.account] += line.amount
        objections = context.state[Objections].to_run(self.period, self.run)
        context.emit(
            (SettlementPreviewed if self.preview else SettlementCompleted)(
                period=self.period,
                run=self.run,
                authority=self.authority,
                requested_at=context.time,
                read_upto=context.upto,
                rules_version=context.rules_version,
                parameters={
                    name: ", ".join(used) for name, used in sorted(context.parameters_used.items())
                },
                postings=len(postings),
                statements=len(statements),
                charges=sum(own.amount for own in postings if own.amount < 0),
                credits=sum(own.amount for own in postings if own.amount > 0),
                accounts=dict(sorted(accounts.items())),
                totals={participant: dict(own) for participant, own in totals.items()},
                flags=calculation.flags + _deleted_with_postings(context, statements),
                objections={own.objection: own.status + ", late" * own.late for own in objections},
            )
        )
