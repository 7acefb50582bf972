import csv
import json
from decimal import Decimal

from tests.support import ROOT, scenarios
from tests.support.market import event

TESTS = ROOT / "tests"
COSTS = TESTS.parent / "docs/examples/costs.toml"
# Table 11 of IPTO's methodology: metered and realised energy; imbalance and activated energy.
VOLUMES_MWH = {
    "2020-11": (7_400_841 + 764_799, 455_344 + 657_293),
    "2020-12": (8_221_662 + 1_077_553, 592_090 + 650_148),
    "2021-01": (8_934_759 + 812_130, 594_913 + 661_678),
    "2021-02": (7_517_870 + 934_361, 441_294 + 761_566),
}


def test_the_operators_published_example_comes_out(ledger):
    rows = list(csv.DictReader((TESTS / "data/fee-tables.csv").read_text().splitlines()))
    lines = ["month,participant,energy_mwh,imbalance_mwh"]
    for month, totals in VOLUMES_MWH.items():
        for row in rows:
            shares = (
                Decimal(row[f"{base}_share_pct_{month}"]) / 100 for base in ("energy", "imbalance")
            )
            lines.append(
                ",".join(
                    [month, row["row"], *(str(s * t) for s, t in zip(shares, totals, strict=True))]
                )
            )
    (ledger.folder / "volumes.csv").write_text("\n".join(lines))
    found = ledger.json("tariff", COSTS, "--volumes", "volumes.csv")

    assert abs(Decimal(found["required_revenue"]) - 10_220_129) <= 2
    assert {name: str(round(Decimal(rate), 4)) for name, rate in found["rates"].items()} == {
        "fee_imbalance_rate": "0.1415",
        "fee_energy_rate": "0.0764",
    }
    for row in rows:
        own = found["participants"][row["row"]]
        assert abs(Decimal(own["unit_rates"]) - int(row["yearly_eur_unit_rates_20_80"])) <= 350, row
        assert abs(Decimal(own["pro_rata_50_50"]) - int(row["yearly_eur_pro_rata_50_50"])) <= 350, (
            row
        )


def test_the_tariff_takes_eta_and_past_recovery_from_the_ledger_and_charges_are_explained(ledger):
    correction = event(
        "exchange_correction.recorded", {"amount": "1000", "month": "2021-11", "reference": "r"}
    )
    (ledger.folder / "eta.jsonl").write_bytes(correction)
    ledger("ingest", scenarios.path_of("three-months"), "eta.jsonl")
    more = """
    inflation = 0.1
    past = { year = 2022, required_revenue = 4_000_000 }
    assets = [
        { name = "a", cost = 1000, life_years = 5, first_year = 2019 },
        { name = "written off", cost = 1000, life_years = 4, first_year = 2019 },
        { name = "granted", cost = 1000, life_years = 5, first_year = 2019, grant_funded = true },
    ]"""
    (ledger.folder / "costs.toml").write_text(
        COSTS.read_text().replace("year = 2022", "year = 2023") + more
    )
    found = ledger.json("tariff", "costs.toml")
    expected = scenarios.expected("three-months")["postings"]
    fees = sum(Decimal(own["amount"]) for own in expected if own["charge"].startswith("fee_"))
    assert Decimal(found["lines"]["under_recovery"]) == 1_000_000 + fees
    assert (found["lines"]["account_eta"], found["lines"]["depreciation"]) == (
        "1000.00",
        "453054.00",
    )
    assert abs(Decimal(found["lines"]["inflation"]) - Decimal("1022032.9")) < 1
    assert found["months"] == ["2022-01", "2022-02", "2022-03"]
    assert sum(Decimal(own["pro_rata_50_50"]) for own in found["participants"].values()) == Decimal(
        found["required_revenue"]
    )

    explained = ledger.json("explain", "SUP-C", "2022-03")["amounts"]
    posted = {
        o["charge"]: o["amount"]
        for o in expected
        if (o["participant"], o["period"]) == ("SUP-C", "2022-03")
    }
    assert {own["charge"]: own["amount"] for own in explained if Decimal(own["amount"])} == posted
    assert ledger.json("explain", "TSO", "2022-06")["amounts"][0]["article"] == "art. 104.11"
    assert {own["name"]: own["decision"] for own in ledger.json("parameters")}[
        "fee_energy_rate"
    ] == "example"
    assert (
        ledger.json("calendar", "2022-01")
        == json.loads((TESTS / "data/calendar.json").read_text())[8]
    )
    assert "2022-04-05" in ledger("invoices").stdout
    assert "payment_due" in ledger("due", "--on", "2022-04-06").stdout
