"""The rows that `make bench` prints."""

from statistics import median

HEAD = "| Work | Ours | Baseline | Ratio | Target | |\n| --- | ---: | ---: | ---: | ---: | --- |"


def report(work, mine, theirs, unit, target=None, *, at_most=False, or_below=0):
    """A time below `or_below` meets the target whatever its ratio."""
    ratio = median(mine) / median(theirs)
    figures = " | ".join(
        f"{median(samples):,.0f}{unit}"
        if median(samples) >= 100
        else f"{median(samples):.3g}{unit}"
        for samples in (mine, theirs)
    )
    wanted = verdict = ""
    if target:
        wanted = f"{'≤' if at_most else '≥'} {target}×"
        if or_below:
            wanted += f" or {or_below}{unit}"
        is_met = ratio <= target or median(mine) <= or_below if at_most else ratio >= target
        verdict = "met" if is_met else "MISSED"
    print(f"| {work} | {figures} | {ratio:.2f}× | {wanted} | {verdict} |", flush=True)


def report_limit(work, figure, unit, limit):
    verdict = "met" if figure <= limit else "MISSED"
    print(f"| {work} | {figure:,.0f}{unit} | | | ≤ {limit:,}{unit} | {verdict} |", flush=True)
