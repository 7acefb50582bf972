"""What the RES operator's scenarios do not show: dates, invoices and refusals."""

import pytest

from tests.support.books import dates, played, refused
from tests.support.market import Market


@pytest.mark.parametrize(
    ("month", "collected"), [("01", "03"), ("02", "04"), ("03", "03"), ("12", "12")]
)
def test_the_extraordinary_charges_dates(month, collected):
    assert dates(f"2020-{month}", "extraordinary_charge") == [
        f"2021-{collected}-10",
        f"2021-{collected}-25",
    ]
    assert dates(f"2021-{month}", "extraordinary_charge") == []


def test_only_what_is_left_after_set_off_is_invoiced():
    market = played("extraordinary-charge")
    assert [
        (invoice["amount"], invoice["due"]) for invoice in market.results("invoice.issued")
    ] == [("200.00", "2021-03-25"), ("14400.00", "2021-11-25")]
    assert refused(market, "extraordinary_charge", "2020-02").code == "data_gaps"
    assert refused(market, "extraordinary_charge", "2021-01").code == "wrong_date"


def test_a_chp_run_names_the_price_it_lacks():
    market = played("chp-supplement")
    about = {"series": "intraday_1", "eur_per_mwh": [None], "revision": 2}
    market.quarter("exchange_price.recorded", "2022-04-05T10:00:00+02:00", **about)
    [gap] = refused(market, "chp_supplement", "2022-04", authority="RAE").outstanding
    assert gap.startswith("there is no intraday_1 price from 2022-04-05T10:00")


def test_a_later_etmear_file_drops_whoever_it_leaves_out_but_not_another_senders_lines():
    market = Market()
    lines = [("DEDDIE", "A", 20220421, 5), ("DAA", "A", 20220420, 7), ("DEDDIE", "B", 20220428, 5)]
    for name in "AB":
        market.join(name)
    for sender, participant, revision, eur in lines:
        about = {"sender": sender, "participant": participant, "month": "2022-03", "voltage": "MT"}
        market.send(
            "etmear_levy.reported", **about, category="A1", revision=revision, eur=eur, mwh=1
        )
    assert market.run("etmear", "2022-03") == {
        ("A", "etmear_reported"): "-7.00",
        ("B", "etmear_reported"): "-5.00",
    }
    assert market.flags() == ["the latest file of DEDDIE leaves out A"]
