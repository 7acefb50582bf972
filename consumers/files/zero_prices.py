"""Some publishers give both mFRR prices as zero for a period in which nothing was activated."""

from consumers.files.hints import Hints
from consumers.files.imported import Imported
from ledger.periods import start_of


def heed_zero_prices(imported: Imported, hints: Hints) -> None:
    count, first = 0, None
    for series, upward in imported.series.items():
        downward = imported.series.get(series._replace(key="mfrr_down"))
        if (series.kind, series.key) != ("price", "mfrr_up") or not downward:
            continue
        zeros_up, zeros_down = (
            {
                start: place
                for place, (start, value, _) in enumerate(zip(*run, strict=True))
                if value == "0"
            }
            for run in (upward, downward)
        )
        for start in sorted(zeros_up.keys() & zeros_down.keys()):
            count, first = count + 1, first or start_of(start).isoformat()
            if hints.zeros_unpublished:
                upward.values[zeros_up[start]] = downward.values[zeros_down[start]] = None
    if count:
        outcome = (
            "They were taken as not published"
            if hints.zeros_unpublished
            else "They were taken as prices; if they mean that nothing was activated, give "
            "--zeros-unpublished"
        )
        found = f"periods in which both mFRR prices are zero: {count:,}, the first at {first}"
        imported.notes.append(f"{found}. {outcome}")
