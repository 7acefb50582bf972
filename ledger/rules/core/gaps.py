"""[A] A calculation with anything missing is refused, and the refusal names every gap."""

from collections import defaultdict
from collections.abc import Iterable

from ledger.periods import Span
from ledger.rules.core.refusals import RefusalCode
from ledger.rules.core.series import Series
from ledger.wording import counted

DATA_GAPS = RefusalCode("data_gaps", "Inputs that the calculation needs are missing.")


def _stretches(indexes: set[int]) -> list[range]:
    """Consecutive periods make one gap."""
    starts = sorted(index for index in indexes if index - 1 not in indexes)
    lasts = sorted(index for index in indexes if index + 1 not in indexes)
    return [range(start, last + 1) for start, last in zip(starts, lasts, strict=True)]


class Gaps:
    def __init__(self, span: Span) -> None:
        self._span = span
        self._periods: defaultdict[str, set[int]] = defaultdict(set)
        self._others: set[str] = set()

    def add(self, gap: str) -> None:
        """One that is not a matter of periods."""
        self._others.add(gap)

    def note(self, what: str, indexes: Iterable[int]) -> None:
        if missing := set(indexes):
            self._periods[what] |= missing

    def require(self, what: str, series: Series, part: slice) -> None:
        if not all(series.known[part]):
            indexes = range(part.start, part.stop)
            self.note(what, [index for index in indexes if not series.known[index]])

    def __bool__(self) -> bool:
        return bool(self._periods or self._others)

    def listed(self) -> list[str]:
        gaps = sorted(self._others)
        for what, indexes in sorted(self._periods.items()):
            for stretch in _stretches(indexes):
                start, end = self._span.instant(stretch.start), self._span.instant(stretch.stop)
                gaps.append(f"{what} from {start.isoformat()} to {end.isoformat()}")
        return gaps

    def refuse_any(self, subject: str) -> None:
        if gaps := self.listed():
            raise DATA_GAPS(f"{subject} has {counted(len(gaps), 'gap')} in its inputs", gaps)
