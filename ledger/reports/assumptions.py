"""The assumptions, and which of a run's amounts rest on each."""

from datetime import date

from pydantic import BaseModel, Field

from ledger.errors import NotFoundError
from ledger.log.views import Timeline
from ledger.periods import Term
from ledger.reports.run_details import required_runs
from ledger.rules.assumptions import ASSUMPTIONS, Assumption
from ledger.rules.runs.results import Reliance

_FIRST_RECORDED_BY = 3  # the version of the rules


class Assumed(BaseModel):
    assumption: str
    has_changed: bool = Field(description="It is a rule that is known to be no longer in force.")
    says: str
    affects: str
    override: str
    run: str | None = None
    charges: list[str] = Field([], description="The run's amounts that rest on it.")
    periods: int | None = Field(None, description="In how many, if not in the whole term.")
    days: list[date] = []


def _described(assumption: Assumption) -> Assumed:
    return Assumed(
        assumption=assumption.name,
        has_changed=assumption.has_changed,
        says=assumption.says,
        affects=assumption.affects,
        override=assumption.override,
    )


def every_assumption() -> list[Assumed]:
    return [_described(assumption) for _, assumption in sorted(ASSUMPTIONS.items())]


def described(relied_on: list[Reliance], run: str | None = None) -> list[Assumed]:
    """Changed rules come first."""
    return [
        _described(ASSUMPTIONS[reliance.assumption]).model_copy(
            update={**dict(reliance), "run": run}
        )
        for reliance in sorted(relied_on, key=lambda reliance: not reliance.has_changed)
    ]


def assumptions_of(timeline: Timeline, term: Term, run_name: str | None) -> list[Assumed]:
    runs = required_runs(timeline, term, run_name)
    for run in runs:
        if run.rules_version < _FIRST_RECORDED_BY:
            raise NotFoundError(
                f"the {run.run} run of {term} was made under rules version {run.rules_version}, "
                "which recorded no assumptions"
            )
    return [assumed for run in runs for assumed in described(run.assumptions, run.run)]
