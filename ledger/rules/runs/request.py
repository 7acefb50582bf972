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
    """A fact may name anyone, and money must not go to a typing mistake.

    Revising such a fact to zero withdraws it.
    """
    registered = {TSO, *context.state[Participants]}
    calculation.assessed = {
        key: assessed
        for key, assessed in calculation.assessed.items()
        if assessed.amount_cents or key.participant in registered
    }
    gaps = Gaps(calculation.span)
    for name in calculation.participants() - registered:
        gaps.add(f"{name} is not registered, yet has an amount")
    gaps.refuse_any(period)


def _deleted_with_postings(context: Context, statements: list[Statement]) -> list[str]:
    flags = []
    for statement in statements:
        participant = context.state[Participants].get(statement.participant)
        if statement.net and participant and participant.status is Status.DELETED:
            flags.append(f"{statement.participant} is deleted, and has an amount")
    return flags


class SettlementRequested(AboutRun):
    """Settle a period. A preview publishes the results for objections, and posts nothing."""

    TYPE = "settlement.requested"
    READS_FACTS = True
    authority: Text | None = None
    preview: Flag = False

    def decide(self, context: Context) -> None:
        kind = RUN_KINDS[self.run]
        term = parse_term(self.period)
        authority = (self.authority or "").strip() or None
        # A routine run that comes too early is refused for its gaps. The others would take absence
        # for zero.
        if not kind.routine and context.day <= term.span.last_day:
            raise WRONG_DATE(f"{term} has not ended at the request's time, on {context.day}")
        earlier_runs = same_family(context.state[Runs].of(term), kind)
        kind.admit(context, term, earlier_runs, authority)
        calculation = kind.calculate(context, term)
        _require_registered(context, calculation, self.period)
        postings = differences(calculation, Posted(context, kind, term), term, self.run)
        if kind.follow_up:
            kind.follow_up(context, term, postings)
        if self.preview:
            # What would follow from the run, such as an invoice, does not follow from its preview.
            context.results.clear()
        else:
            context.results = [*postings, *context.results]
        statements = self._statements(calculation, postings)
        context.emit(*self._assessments(context, calculation), *statements)
        self._conclude(context, calculation, statements, postings)

    def _assessments(self, context: Context, calculation: Calculation) -> list[ChargeAssessed]:
        keys = sorted(calculation.assessed, key=lambda key: [str(field) for field in key])
        ordered = [(key, calculation.assessed[key]) for key in keys]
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
        """Whoever has an amount in the term gets one, also when this run changes nothing for it."""
        sums: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
        for posting in postings:
            sums[posting.participant][posting.account, posting.charge] += posting.amount
        counts = Counter(posting.participant for posting in postings)
        statement_type = StatementPreviewed if self.preview else StatementIssued
        statements: list[Statement] = []
        for participant in sorted(calculation.participants() | sums.keys()):
            lines = [
                StatementLine(account=account, charge=charge, amount=amount)
                for (account, charge), amount in sorted(sums[participant].items())
            ]
            statement = statement_type(
                period=self.period,
                run=self.run,
                participant=participant,
                net=sums[participant].total(),
                postings=counts[participant],
                lines=lines,
            )
            statements.append(statement)
        return statements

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
        parameters = sorted(context.parameters_used.items())
        objections = context.state[Objections].to_run(self.period, self.run)
        run_type = SettlementPreviewed if self.preview else SettlementCompleted
        run = run_type(
            period=self.period,
            run=self.run,
            authority=self.authority,
            requested_at=context.time,
            read_upto=context.upto,
            rules_version=context.rules_version,
            parameters={name: ", ".join(values) for name, values in parameters},
            postings=len(postings),
            statements=len(statements),
            charges=sum(posting.amount for posting in postings if posting.amount < 0),
            credits=sum(posting.amount for posting in postings if posting.amount > 0),
            accounts=dict(sorted(accounts.items())),
            totals={participant: dict(amounts) for participant, amounts in totals.items()},
            flags=calculation.flags + _deleted_with_postings(context, statements),
            objections={objection.objection: objection.standing() for objection in objections},
        )
        context.emit(run)
