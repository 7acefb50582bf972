"""Imported values that compete with other values for a period.

An accident of ids must never pick the winner.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from consumers.files.amending import amended, left_behind
from consumers.files.claims import Claim, Subject, span_of
from consumers.files.problems import FileError
from ledger.events.inputs import Event, Message
from ledger.events.reading import read
from ledger.log import queries
from ledger.log.database import Driver
from ledger.periods import day_number_of, start_of


class _Difference(NamedTuple):
    period: int
    claim: Claim
    value: str
    rival: Claim
    rival_value: str


class Rivals:
    """The imported events by type, key and day, and whatever else speaks of those days."""

    def __init__(self, imported: Iterable[Message]) -> None:
        self._imported: defaultdict[Subject, list[Claim]] = defaultdict(list)
        self._others: defaultdict[Subject, list[Claim]] = defaultdict(list)
        self._stored: set[tuple[str, str]] = set()
        self._amended: dict[tuple[str, bytes], list[Claim]] = {}
        for claim in map(Claim.of, imported):
            self._imported[claim.subject(day_number_of(claim.start))].append(claim)
        self._types = {subject.event_type for subject in self._imported}

    def __bool__(self) -> bool:
        return bool(self._imported)

    def include_events(self, messages: Iterable[Message]) -> None:
        """Those of the JSON Lines files in the same command."""
        for event in map(read, messages):
            if isinstance(event, Event) and event.days and event.data.TYPE in self._types:
                first_day, last_day = event.days
                claim = Claim.of(Message(event.body, event.message.origin))
                self._include(claim, range(first_day, last_day + 1))

    async def include_log(self, driver: Driver) -> None:
        types_by_day = defaultdict(set)
        for subject in self._imported:
            types_by_day[subject.day].add(subject.event_type)
        withdrawn = await queries.withdrawn_facts(driver)
        for day, types in types_by_day.items():
            for position, body in await queries.facts(driver, types, span_of(day), queries.END):
                claim = Claim.of(Message(body, f"the log at position {position}"))
                self._stored.add(claim.identity)
                if position not in withdrawn:
                    self._include(claim, [day])

    def _include(self, claim: Claim, days: Iterable[int]) -> None:
        for day in days:
            subject = claim.subject(day)
            if subject in self._imported:
                self._others[subject].append(claim)

    def check(self) -> list[str]:
        """Raises on a tie. Returns a note for each file whose values are amended or outranked."""
        notes: dict[tuple[str, str], str] = {}
        for subject, claims in self._imported.items():
            others = self._others.get(subject, [])
            taken: list[Claim] = []
            # Final documents go first, so that the order of the files makes no difference.
            for claim in sorted(claims, key=lambda claim: claim.status != "final"):
                instead, note = amended(claim, [*others, *taken], subject.day)
                taken += instead
                if instead != [claim]:
                    self._amended[claim.origin, claim.body] = instead
                if note:
                    notes.setdefault((_file_of(claim), "amended"), f"{claim.origin}: {note}")
            for claim, cleared in left_behind(claims, [*others, *taken]):
                self._amended.setdefault((claim.origin, claim.body), [claim]).append(cleared)
                note = f"{claim.origin}: this revision takes the order out of some periods"
                notes.setdefault((_file_of(claim), "left behind"), note)
            # What is in the log already is not stored again, so it changes nothing.
            new = [claim for claim in taken if claim.identity not in self._stored]
            next_revision = max(claim.revision for claim in (*claims, *others)) + 1
            for difference in _differences(new, others, subject.day):
                if note := _judge(subject, difference, next_revision):
                    notes.setdefault((_file_of(difference.claim), "outranked"), note)
        return list(notes.values())

    def to_store(self, imported: Iterable[Message]) -> list[Message]:
        """After the check: these events, or what it has put in their place."""
        messages = []
        for message in imported:
            instead = self._amended.get((message.origin, message.value or b""))
            messages += (
                [message] if instead is None else [Message(its.body, its.origin) for its in instead]
            )
        return messages


def _file_of(claim: Claim) -> str:
    file, _, _ = claim.origin.rpartition(":")
    return file


def _judge(subject: Subject, difference: _Difference, next_revision: int) -> str | None:
    """Raises on a tie. Returns a note if the imported claim loses."""
    claim = difference.claim
    rival = difference.rival
    if claim.has_orders and rival.has_orders:
        return None  # the later one includes the other
    conflict = (
        f"{subject.key} at {start_of(difference.period).isoformat()} is {difference.value}, "
        f"and {difference.rival_value} in {rival.origin}"
    )
    flag = f"--revision {next_revision}"
    unordered = claim.time == rival.time or claim.is_undated or rival.is_undated
    if claim.revision == rival.revision and unordered:
        cause = f"{conflict}, with the same revision {claim.revision} and no time to order them"
        advice = f"{flag} to the file that corrects the other, on its own"
        raise FileError(claim.origin, cause, advice)
    if claim.rank < rival.rank:
        return (
            f"{claim.origin}: {conflict}, which is newer and stays in force; "
            f"{flag} would replace it"
        )
    return None


def _differences(new: list[Claim], others: list[Claim], day: int) -> Iterator[_Difference]:
    if not new or len(new) + len(others) == 1:
        return
    claimed: defaultdict[int, list[tuple[Claim, str]]] = defaultdict(list)
    for claim in others:
        for period, value in claim.values(day).items():
            claimed[period].append((claim, value))
    for claim in new:
        for period, value in claim.values(day).items():
            for rival, rival_value in claimed[period]:
                if rival_value != value:
                    yield _Difference(period, claim, value, rival, rival_value)
            claimed[period].append((claim, value))
