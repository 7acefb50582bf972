import json
import subprocess
import sys

import pytest

from tests.support import ROOT, scenarios
from tests.support.command import Command

DOCS = ROOT / "docs"
METERING, CORRECTED = DOCS / "examples/metering.csv", DOCS / "examples/metering-corrected.csv"


def test_a_second_import_changes_nothing_and_a_correction_needs_a_revision(ledger):
    # LOAD-1 before and after its blank, and RES-1.
    assert ledger.json("ingest", METERING)["appended"] == 3
    (ledger.folder / "copy.txt").write_text(
        METERING.read_text().replace(",", ";").replace(".", ","), "utf-16"
    )
    assert ledger.json("ingest", "copy.txt") == {
        "appended": 0,
        "duplicates": 3,
        "rejected": 0,
        "refused": 0,
    }
    said = ledger("ingest", CORRECTED, status=3).stderr
    assert "is 58.87, and 59.87 in the log at position 1" in said
    assert "--revision 2" in said
    assert ledger.json("ingest", CORRECTED, "--revision", "2")["appended"] == 1
    assert ledger.json("ingest", METERING)["duplicates"] == 3


def test_one_refused_file_stores_nothing_of_any(ledger):
    worked = scenarios.path_of("worked-week")
    assert "--revision 2" in ledger("ingest", worked, METERING, CORRECTED, status=3).stderr
    schedules = DOCS / "examples/schedules.csv"
    refused = ledger("ingest", worked, schedules, "--kind", "schedule", status=3)
    assert "--timezone" in refused.stderr
    assert ledger.json("ingest", worked)["duplicates"] == 0


def test_a_table_does_not_silently_lose_to_an_event_of_its_revision(ledger):
    data = {
        "entity": "RES-1",
        "start": "2022-03-14T18:00:00+01:00",
        "resolution": "PT60M",
        "mwh": ["1"],
    }
    event = {
        "id": "1",
        "source": "s",
        "type": "metering.recorded",
        "time": "2022-03-15T06:00:00Z",
        "data": data,
    }
    (ledger.folder / "hour.jsonl").write_text(json.dumps(event))
    refused = ledger("ingest", "hour.jsonl", METERING, status=3)
    assert "is 0.125, and 0.25 in hour.jsonl:1" in refused.stderr
    ledger("ingest", "hour.jsonl")
    assert "is 0.125, and 0.25 in the log" in ledger("ingest", METERING, status=3).stderr


@pytest.mark.parametrize("name", ["ingest", "publish"])
def test_a_dry_run_starts_no_database(tmp_path, name):
    ledger = Command(tmp_path, data_dir=tmp_path / "data")
    (report,) = ledger.json(name, METERING, "--dry-run")["files"]
    load = report["series"][0]
    assert (report["format"], load["key"], load["count"], load["blanks"]) == ("CSV", "LOAD-1", 3, 1)
    assert (load["last"], load["sum"]) == ("2022-03-14T18:45:00+01:00", "180.995")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("path", "kind"), [(METERING, "CSV"), (scenarios.path_of("full-week"), "JSON Lines")]
)
def test_standard_input_takes_any_format(path, kind):
    line = [sys.executable, "-m", "service", "ingest", "-", "--dry-run", "--json"]
    output = subprocess.check_output(line, input=path.read_bytes(), timeout=120)
    (report,) = json.loads(output)["files"]
    assert report["format"] == kind
    assert report["events"] == (3 if kind == "CSV" else len(path.read_bytes().splitlines()))


def test_published_values_are_the_events_that_ingest_makes(ledger):
    assert ledger.json("publish", METERING) == {"published": 3, "invalid": 0}
    assert ledger.json("ingest", METERING)["duplicates"] == 3
