"""The manual's pages, and the blocks in them."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT

DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, ROOT / "examples" / "README.md", *sorted(DOCS.rglob("*.md"))]

# The tests have an environment already, and are themselves run by make.
_EXEMPT_LINE = re.compile(r"^(make |\. \.venv/bin/activate).*\n", re.MULTILINE)
_STATUS_BY_COMMENT = {"refused": 3, "differs": 1}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_script(ledger, script):
    """Returns what it prints. A command with one of those comments has to exit with its status."""
    script = _EXEMPT_LINE.sub("", script)
    for comment, status in _STATUS_BY_COMMENT.items():
        expecting = rf"status=0; \1 || status=$?; test $status = {status}"
        command = rf"^(ledger (?:.*\\\n)*.*?) +# {comment}.*"
        script = re.sub(command, expecting, script, flags=re.MULTILINE)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shell = subprocess.run(
        ["bash", "-xc", f"set -eo pipefail\n{script}"],
        env=ledger.env | {"PATH": path, "NO_PROXY": "*"},
        cwd=ledger.folder,
        capture_output=True,
        text=True,
    )
    assert shell.returncode == 0, shell.stderr[-2000:]
    return shell.stdout


def run_page(ledger, page, url=""):
    run_script(ledger, "".join(blocks(page, "sh")).replace("http://127.0.0.1:8000", url))
