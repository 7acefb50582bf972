import json
import re

from openpyxl import load_workbook

from tests.support import scenarios
from tests.support.market import EVENING, event


def test_reconcile_finds_nothing_in_our_own_files_and_names_a_changed_figure(ledger):
    ledger("ingest", scenarios.path_of("worked-week"))
    for ending in ("xlsx", "csv", "json"):
        ledger("statement", "SUP-1", "2022-W10", "--run", "initial", "--output", f"s.{ending}")
        assert ledger.json("reconcile", f"s.{ending}") == []
    workbook = load_workbook(ledger.folder / "s.xlsx")
    workbook["Summary"].cell(workbook["Summary"].max_row, 5).value -= 1000
    workbook.save(ledger.folder / "s.xlsx")
    [mismatch] = ledger.json("reconcile", "s.xlsx", status=1)
    assert (mismatch["figure"], mismatch["received"]) == ("net, this run", "-2522.35")
    later = ledger.json("reconcile", "s.csv", "--run", "corrective", status=1)
    assert {mismatch["start"] for mismatch in later} == {EVENING}
    differences = {mismatch["figure"]: mismatch["difference"] for mismatch in later}
    assert differences["metered_mwh"] == "1"
    assert differences["imbalances/imbalance"] == "-160.00"
    assert differences["uplift/capacity"] == "-0.17"

    # As an operator might send it: a title, Greek letters, decimal commas, wall time, no entities,
    # and a charge missing.
    rows = [
        "Εκκαθάριση",
        "Start;Account;Charge;Amount (€)",
        "2022-03-09 19:00;γ;Imbalance;-1.440,01",
        "Total;;;-1.440,01",
    ]
    (ledger.folder / "theirs.csv").write_bytes("\r\n".join(rows).encode("windows-1253"))
    flags = ("--participant", "SUP-1", "--period", "2022-W10")
    assert "--timezone" in ledger("reconcile", "theirs.csv", *flags, status=3).stderr
    mismatches = ledger.json(
        "reconcile", "theirs.csv", *flags, "--timezone", "Europe/Athens", status=1
    )
    assert [(mismatch["figure"], mismatch["difference"]) for mismatch in mismatches] == [
        ("net, in full", "35.11"),
        ("imbalances/imbalance", "-0.01"),
        ("uplift/capacity", "35.12"),
    ]


def test_files_for_a_greek_spreadsheet_have_semicolons_and_decimal_commas(ledger):
    ledger("ingest", scenarios.path_of("worked-week"))
    ledger("statement", "SUP-1", "2022-W10", "-o", "s.csv", "--locale", "el")
    text = (ledger.folder / "s.csv").read_text("utf-8-sig")
    assert ";-1440,00;" in text
    assert "." not in text
    assert ledger.json("reconcile", "s.csv") == []
    for report in ("ageing", "items", "journal", "trial-balance"):
        ledger(report, "--output", "r.csv", "--locale", "el")
        assert re.search(r";-?\d+,\d\d\b", (ledger.folder / "r.csv").read_text()), report


def test_the_etmear_file_is_written_from_the_run_and_read_back(ledger):
    ledger("ingest", scenarios.path_of("etmear"))
    name = ledger("etmear", "write", "2022-03", "--on", "2022-04-21").stdout.strip()
    assert name == "RC_ADMIE_202203_20220421_DAPEEP"
    text = (ledger.folder / name).read_text("ascii")
    assert text.splitlines()[0] == "ETMEAR;A1;YT;29XSUPPLIER-A--1;03;2022;85000;250001;20220421"
    amounts = [line["amount"] for line in ledger.json("etmear", "read", name)]
    assert amounts == ["850.00", "300.00", "3508.50", "0.00"]

    theirs = "ΕΤΜΕΑR;ΧΤΟΙΚ;ΧΤ;29XSUPPLIER-A--1;03;2022;123400;72600;20220422"
    (ledger.folder / "RC_DEDDIE_202203_20220422_DAPEEP").write_bytes(theirs.encode("windows-1253"))
    again = event(
        "settlement.requested",
        {"period": "2022-03", "run": "etmear", "authority": "new file"},
        id="again",
    )
    (ledger.folder / "run.jsonl").write_bytes(again)
    ledger("ingest", name, "RC_DEDDIE_202203_20220422_DAPEEP", "run.jsonl")
    assert json.loads(ledger("runs", "--json").stdout)[-1]["totals"] == {
        "29XSUPPLIER-A--1": {"etmear": "0.56"}
    }
    assert set(ledger.json("balances")["participants"]) == set()
    assert ledger.json("balances", "--book", "res_operator")["accounts"]["etmear"] == "5892.50"


def test_the_regulators_report_and_the_guarantees(ledger):
    ledger("ingest", scenarios.path_of("system-use"))
    report = ledger.json("movements", "2022-06")
    [system_use] = [movement for movement in report if movement["letter"] == "Λ-Δ"]
    assert list(system_use.items()) == [
        ("letter", "Λ-Δ"),
        ("account", "system_use"),
        ("opening", "4200.00"),
        ("income", "2200.00"),
        ("outgoings", "-1200.00"),
        ("closing", "5200.00"),
    ]

    other = (
        scenarios.path_of("late-guarantees")
        .read_bytes()
        .replace(b'"source":"test"', b'"source":"other"')
    )
    _, _, after_first_line = other.partition(b"\n")
    (ledger.folder / "late.jsonl").write_bytes(after_first_line)
    ledger("ingest", "late.jsonl")
    required = ledger.json("guarantees", "--on", "2022-04-11")["required"]
    assert [(requirement["status"], requirement["missing"]) for requirement in required] == [
        ("termination due", "40000.00"),
        ("open", "10000.00"),
    ]
    special = ledger.json(
        "guarantees",
        "special",
        scenarios.FOLDER.parents[1] / "docs/examples/special-guarantee.toml",
    )
    assert (special["before_reduction"], special["amount"]) == ("107595.02", "79331.14")
