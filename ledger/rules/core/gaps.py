"""[A] A calculation with anything missing is refused, and the refusal names every gap."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from ledger.periods import Span
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.core.series import Series

DATA_GAPS = RefusalCode("data_gaps", "Inputs that the calculation needs are missing.")


class Gaps:
    def __init__(self, span: Span) -> None:
        self._span = span
        self._periods: defaultdict[str, set[int]] = defaultdict(set)
        self._others: set[str] = set()

    def add(self, gap: str) -> None:
        """One that is not a matter of periods."""
        self._others.add(gap)

    def note(self, what: str, indexes: Iterable[int]) -> None:
        if found := set(indexes):
            self._periods[what] |= found

    def require(self, what: str, series: Series, part: slice) -> None:
        if not all(series.known[part]):
            self.note(
                what, (index for index in range(part.start, part.stop) if not series.known[index])
            )

    def __bool__(self) -> bool:
        return bool(self._periods or self._others)

    def refuse_any(self, subject: str) -> None:
        gaps = [
            f"{what} {stretch}"
            for what in sorted(self._periods)
            for stretch in self._stretches(what)
        ]
        if gaps := [*sorted(self._others), *gaps]:
            raise DATA_GAPS(
                f"{subject} has {len(gaps)} gap{'s' * (len(gaps) > 1)} in its inputs", gaps
            )

    def _stretches(self, what: str) -> Iterable[str]:
        for _, run in groupby(
            enumerate(sorted(self._periods[what])), lambda pair: pair[1] - pair[0]
        ):
            indexes = [index for _, index in run]
            start, end = self._span.instant(indexes[0]), self._span.instant(indexes[-1] + 1)
            yield f"from {start.isoformat()} to {end.isoformat()}"
