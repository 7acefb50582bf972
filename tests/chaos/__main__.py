import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from service.logs import configure_logs
from service.settings import Settings
from tests.chaos.schedule import SAFEGUARDS, faults_for, run_schedule


def one(seed, removed):
    began, faults = time.monotonic(), [SAFEGUARDS[removed]] if removed else faults_for(seed)
    broken, log = run_schedule(seed, faults, removed)
    outcome = "FAILED: " + "; ".join(broken) if broken else "ok"
    print(f"seed {seed:3}  {time.monotonic() - began:4.0f} s  {', '.join(faults):60}  {outcome}", flush=True)
    if broken and not removed:
        print(log[-4000:], file=sys.stderr)
    return not broken


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Break the running service on seeded schedules.")
    parser.add_argument("--schedules", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--parallel", type=int, default=4)
    parser.add_argument("--remove", choices=SAFEGUARDS, help="Take a safeguard out. The harness must then fail.")
    options = parser.parse_args()
    configure_logs(Settings(log_level="warning"))
    seeds = range(options.first_seed, options.first_seed + options.schedules)
    with ProcessPoolExecutor(options.parallel) as pool:
        passed = sum(pool.map(one, seeds, [options.remove] * len(seeds)))
    print(f"{passed} passed, {len(seeds) - passed} failed")
    sys.exit(passed < len(seeds))
