"""An auditor's machine is not ours."""

import gzip
import json
import shutil
import sys
from importlib.metadata import version
from importlib.resources import files

import pytest

from tests.support import ROOT, scenarios
from tests.support.command import Command

EXPORT = ROOT / "tests" / "data" / "format-1.jsonl.gz"


def test_replay_ignores_the_hosts_time_zone_files(tmp_path):
    (tmp_path / "Europe").mkdir()
    for city in ("Brussels", "Athens"):
        shutil.copy(files("tzdata") / "zoneinfo" / "Asia" / "Tokyo", tmp_path / "Europe" / city)
    auditor = Command(tmp_path)
    auditor.env["PYTHONTZPATH"] = str(tmp_path)
    assert auditor.json("replay", EXPORT)["ok"]


def test_an_export_names_the_calendars_that_it_was_made_with(ledger):
    ledger("ingest", scenarios.path_of("worked-week"))
    ledger("export", "log.gz")
    with gzip.open(ledger.folder / "log.gz") as export:
        manifest = json.loads(export.readline())
    assert manifest["calendars"] == {"tzdata": version("tzdata"), "holidays": version("holidays")}


@pytest.mark.skipif(sys.platform == "win32", reason="it takes away what Windows lacks")
@pytest.mark.parametrize("check", ["verify", "replay"])
def test_an_export_is_checked_without_any_unix_module(tmp_path, check):
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\nsys.modules.update(dict.fromkeys(['fcntl', 'pwd', 'grp', 'termios', "
        "'resource', 'tty', 'pty']))\ndel signal.SIGHUP, signal.SIGKILL\n"
    )
    auditor = Command(tmp_path)
    auditor.env["PYTHONPATH"] = str(tmp_path)
    assert auditor.json(check, EXPORT)["ok"]
