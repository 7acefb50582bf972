import re
import subprocess
import sys

from tests.support import ROOT
from tests.support.command import Command, wait_for
from tests.support.servers import scratch_folder

PAGES = ("/", "/periods/2022-W10", "/openapi.json", "/metrics", "/api/deficits")


def test_a_built_wheel_works_with_the_lowest_versions_that_its_bounds_allow():
    with scratch_folder() as folder:
        uv = [sys.executable, "-m", "uv", "--quiet"]
        subprocess.run([*uv, "venv", "--python", sys.executable, folder / "lowest"], check=True)
        # Named as requirements too, or the project's dependencies would not count as direct ones.
        wanted = [ROOT, "--requirements", ROOT / "pyproject.toml", "--extra", "embedded"]
        options = [
            "--python",
            folder / "lowest",
            "--resolution",
            "lowest-direct",
            "--link-mode",
            "copy",
        ]
        subprocess.run([*uv, "pip", "install", *options, *wanted], check=True)

        ledger = Command(folder, [folder / "lowest" / "bin" / "ledger"])
        with ledger.serving("demo", "--serve", "--data-dir", ".ledger") as demo:
            wait_for(lambda: "The console is at" in demo.output(), timeout_s=300)
            assert [demo.request("GET", page).status_code for page in PAGES] == [200] * len(PAGES)
            ledger("statement", "SUP-1", "2022-W10", "--output", "statement.xlsx")
            ledger("reconcile", "statement.xlsx")
            ledger("calendar", "2022-W10", "--ics")
            ledger(
                "ingest",
                ROOT / "docs/examples/metering.csv",
                ROOT / "docs/examples/schedule.xml",
                "--dry-run",
            )
        assert re.search(r"α \+ β \+ γ \+ δ \+ ε +0\.00", demo.output())
        assert "verify: ok" in demo.output()
        assert "replay: ok" in demo.output()
