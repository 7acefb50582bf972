"""Ours and each baseline, taking turns on one PostgreSQL with fsync on.

Prints medians and their ratios.
"""

import argparse
import asyncio
import subprocess
import sys
from statistics import median

from projections import runner
from service.cli import tune_garbage_collector
from service.runtime.logs import configure_logs
from service.runtime.settings import Settings
from tests.bench import baselines, data, ours
from tests.support import apache_kafka, servers
from tests.support.command import Command

WEEK = data.WEEK


def report(work, mine, theirs, unit, target, *, at_most=False):
    ratio = median(mine) / median(theirs)
    figures = " | ".join(
        f"{median(samples):,.0f}{unit}" if unit == "/s" else f"{median(samples):.3g}{unit}"
        for samples in (mine, theirs)
    )
    verdict = "met" if (ratio <= target if at_most else ratio >= target) else "MISSED"
    print(
        f"| {work} | {figures} | {ratio:.2f}× | {'≤' if at_most else '≥'} {target}× | {verdict} |",
        flush=True,
    )


class Bench:
    def __init__(self, server, rounds):
        self.server = server
        self.rounds = range(rounds)

    def database(self, template=None):
        url = servers.new_database(self.server, template)
        servers.sql(self.server, "CHECKPOINT")
        return url

    async def prepared(self, market, *streams):
        async with ours.opened(url := self.database()) as engine:
            await data.load(engine, market.registrations((WEEK + -60).monday), *streams)
        servers.sql(url, "VACUUM ANALYZE")
        return url

    async def settle(self, template, market):
        """On a copy, so that every round is the week's initial run."""
        warm_up = market.event(
            "calendar.day_set",
            "w",
            WEEK.monday,
            {"day": WEEK.monday, "working": True, "reason": "w"},
        )
        url = self.database(template)
        baseline = await baselines.fetch_and_parse(url, WEEK)
        return (
            url,
            await ours.settle(url, warm_up, market.request(WEEK, "initial", WEEK.monday)),
            baseline,
        )

    async def appends(self):
        events = data.one_period_events()
        series = data.day_series()
        direct = []
        kafka = []
        theirs = []
        self.replays = []
        long = []
        copied = []
        with apache_kafka.apache_kafka(quick_start=False) as cluster:
            for _ in self.rounds:
                direct.append(len(events) / await ours.append(self.database(), events))
                kafka.append(
                    len(events) / await ours.from_kafka(self.database(), events, cluster.bootstrap)
                )
                appended, replayed = baselines.eventsourcing(self.database(), events)
                theirs.append(len(events) / appended)
                self.replays.append(len(events) / replayed)
                long.append(96 * len(series) / await ours.append(self.database(), series))
                copied.append(
                    96 * len(series) / await baselines.copy_a_row_a_reading(self.database(), series)
                )
        report("Append one-period events", direct, theirs, "/s", 2)
        report("The same, from Kafka to committed", kafka, theirs, "/s", 1)
        report("Append day-long series, readings", long, copied, "/s", 1)

    async def week(self):
        self.market = data.national()
        self.one_week = await self.prepared(self.market, data.week_of_facts(self.market))
        urls, self.week_s, theirs = zip(
            *[await self.settle(self.one_week, self.market) for _ in self.rounds], strict=True
        )
        report("Settle a national week", self.week_s, theirs, " s", 5, at_most=True)
        findings, verified, rebuilt = zip(
            *[await ours.verify_and_rebuild(url) for url in urls], strict=True
        )
        self.week_log = findings[0]
        report(
            "Verify the chain",
            [findings[0].events / seconds for seconds in verified],
            self.replays,
            "/s",
            2,
        )
        report(
            "Rebuild projections",
            [findings[0].events / seconds for seconds in rebuilt],
            self.replays,
            "/s",
            2,
        )

    async def ten_times(self):
        market = data.national(10)
        template = await self.prepared(market, *(market.facts(day) for day in WEEK.span.days))
        large, small = [], []
        for _ in self.rounds:
            large.append((await self.settle(template, market))[1])
            small.append((await self.settle(self.one_week, self.market))[1])
        report(
            "Ten times the entities, against the national week",
            large,
            small,
            " s",
            12,
            at_most=True,
        )

    async def year(self, weeks):
        market = self.market
        others = [WEEK + offset for offset in range(-weeks // 2, weeks // 2 + weeks % 2) if offset]
        streams = (market.settled_week(week, corrected=False) for week in others)
        year = await self.prepared(market, *streams, data.week_of_facts(market))
        async with ours.opened(year) as engine:
            await runner.catch_up(engine)
        runs, queries = ([], []), ([], [])
        for _ in self.rounds:
            for side, template in enumerate((year, self.one_week)):
                url, seconds, _ = await self.settle(template, market)
                runs[side].append(seconds)
                queries[side].append(1000 * await ours.balance_query(url))
                servers.drop_database(self.server, url)
        report(
            f"A week's run with {len(others) + 1} weeks stored, against one",
            *runs,
            " s",
            1.3,
            at_most=True,
        )
        report("A balance query, likewise", *queries, " ms", 1.3, at_most=True)

    def peak_memory_mb(self):
        """Of `ledger ingest` settling the week, in a process of its own."""
        with servers.scratch_folder() as folder:
            (folder / "run.jsonl").write_bytes(self.market.request(WEEK, "initial", WEEK.monday))
            env = Command(folder, database_url=self.database(self.one_week)).env
            line = [sys.executable, "-c", _MEASURED, "ingest", "run.jsonl"]
            done = subprocess.run(
                line, env=env, cwd=folder, check=True, capture_output=True, text=True
            )
        return int(done.stdout.split()[-2]) // 1024


# Linux only. getrusage would count the parent's peak too.
_MEASURED = """
import atexit, service.cli
peak = lambda: next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
atexit.register(lambda: print(peak()))
service.cli.main()
"""


async def main(options):
    with servers.postgres() as server:
        assert servers.sql(server, "SHOW fsync")[0][0] == "on"
        bench = Bench(server, options.rounds)
        print(
            "| Work | Ours | Baseline | Ratio | Target | |\n| --- | ---: | ---: | ---: | ---: | "
            "--- |"
        )
        await bench.appends()
        await bench.week()
        if not options.quick:
            await bench.ten_times()
            await bench.year(options.weeks)
        log = bench.week_log
        megabytes = bench.peak_memory_mb()
        print(
            f"\nThe national week: {log.events:,} events, {log.postings:,} postings, {megabytes} "
            "MB at peak."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--weeks", type=int, default=52, help="The length of the stored year.")
    parser.add_argument(
        "--quick", action="store_true", help="Leave out the tenfold market and the year."
    )
    if not apache_kafka.is_available():
        sys.exit(f"make bench {apache_kafka.MISSING}")
    # For the baselines too, as they share this process.
    tune_garbage_collector()
    configure_logs(Settings(log_level="warning"))
    asyncio.run(main(parser.parse_args()))
