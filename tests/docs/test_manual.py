"""Every `sh` block of the guides runs as written, against the demo that they start from."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT
from tests.support.command import Command, wait_for
from tests.support.servers import scratch_folder


def run_blocks(ledger, page, url=""):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks, page
    env = ledger.env | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "NO_PROXY": "*",
    }
    script = "set -eo pipefail\n" + "".join(blocks).replace("http://127.0.0.1:8000", url)
    done = subprocess.run(
        ["bash", "-xc", script], env=env, cwd=ledger.folder, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{page}\n{done.stderr[-2000:]}"


def in_checkout(folder):
    for name in ("docs", "tests"):
        (folder / name).symlink_to(ROOT / name)
    return Command(folder)


def test_the_guides_run_against_the_demo():
    with (
        scratch_folder() as folder,
        (ledger := in_checkout(folder)).serving(
            "demo", "--serve", "--data-dir", ".ledger"
        ) as service,
    ):
        url = wait_for(
            lambda: re.search(r"The console is at (\S+)\.", service.output()), timeout_s=240
        )[1]
        for guide in ("publisher", "clearing-house", "auditor", "operator", "participant"):
            run_blocks(ledger, f"guides/{guide}.md", url)
        for page in ("monitoring", "recovery"):
            run_blocks(ledger, f"operating/{page}.md", url)


def test_the_rule_pages_run_on_an_empty_ledger(database_url):
    with scratch_folder() as folder:
        (ledger := in_checkout(folder)).configure(database_url=database_url)
        for page in ("defaults.md", "monthly.md", "books.md"):
            run_blocks(ledger, page)
