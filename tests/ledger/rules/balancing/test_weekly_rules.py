"""In the small market, A and B take 75 and 25 MWh a period, and the unit gives 100."""

import pytest

from tests.support.market import EVENING, WEEK, Market, event, small_market, step


@pytest.fixture
def market():
    return small_market()


def test_a_short_supplier_pays_and_neutrality_returns_it_by_offtake(market):
    market.meter("LB", 75)
    assert market.run() == {
        ("B", "imbalance"): "-5000.00",
        ("A", "neutrality"): "2500.00",
        ("B", "neutrality"): "2500.00",
    }


def test_mfrr_is_paid_the_marginal_offer_and_a_zero_step_sets_no_price(market):
    market.activate(
        "UNIT", step("mfrr", "up", 6, 120), step("mfrr", "up", 2, 150), step("mfrr", "up", 0, 999)
    )
    market.meter("UNIT", 108)
    assert market.run() == {
        ("GEN", "mfrr_up"): "1200.00",
        ("A", "neutrality"): "-900.00",
        ("B", "neutrality"): "-300.00",
    }


def test_downward_afrr_pays_the_lower_of_its_offer_and_the_mfrr_price(market):
    market.activate(
        "UNIT",
        step("mfrr", "down", 1, 50),
        step("afrr", "down", 1, 70),
        step("afrr", "down", 1, 20),
    )
    market.meter("UNIT", 97)
    posted = market.run()
    assert (posted["GEN", "mfrr_down"], posted["GEN", "afrr_down"]) == ("-50.00", "-70.00")


def test_a_tie_between_directions_takes_the_avoided_activation_price(market):
    market.activate(
        "UNIT",
        step("mfrr", "up", 2, 300),
        step("afrr", "down", 2, 10),
        step("non_balancing", "up", 1, 500),
    )
    assert market.run()["GEN", "imbalance"] == "-100.00"


def test_a_null_withdraws_a_published_price(market):
    market.meter("LB", 26)
    market.quarter("price.recorded", series="imbalance", eur_per_mwh=["250"])
    assert market.run()["B", "imbalance"] == "-250.00"
    market.quarter("price.recorded", series="imbalance", eur_per_mwh=[None], revision=2)
    assert market.run("corrective")["B", "imbalance"] == "150.00"


def test_capacity_is_rounded_once_over_its_steps(market):
    award = {"product": "fcr", "direction": "up", "mw": "1", "price": "0.03", "availability": "0.5"}
    market.send("capacity.recorded", entity="UNIT", start=EVENING, steps=[award, award])
    assert market.run()["GEN", "fcr_up"] == "0.01"  # 2 × 0.00375


def test_revision_then_time_then_source_and_id_decide_between_facts(market):
    late, early = "2022-06-09T09:00:00Z", "2022-06-09T10:30:00+02:00"
    market.meter("LB", 29, envelope={"time": late, "source": "b", "id": "2"})
    market.meter("LB", 28, envelope={"time": late, "source": "b", "id": "10"})
    market.meter("LB", 27, envelope={"time": late, "source": "a", "id": "9"})
    market.meter("LB", 26, envelope={"time": early, "source": "z"})
    market.meter("LB", 99, revision=1, envelope={"time": "2023-01-01T00:00:00Z"})
    assert market.run()["B", "imbalance"] == "-400.00"


def test_a_backdated_switch_moves_the_days_from_its_start(market):
    market.meter("LB", 26)
    market.run()
    market.send("entity.registered", entity="LB", participant="A", kind="load", from_="2022-03-09")
    posted = market.run("corrective")
    assert (posted["B", "imbalance"], posted["A", "imbalance"]) == ("100.00", "-100.00")


def test_a_refusal_names_every_gap():
    market = Market()
    market.join("GEN", UNIT="generating_unit", IDLE="res")
    market.flow("UNIT", 4)
    market.series("schedule.recorded", WEEK, 0, entity="IDLE")
    market.series("metering.recorded", ("2022-03-07", "2022-03-12"), 0, entity="IDLE")
    market.meter("UNIT", 2)
    market.meter("STRANGER", 1)
    market.quarter("system_cost.recorded", kind="losses", eur=["5"])
    evening = "from 2022-03-09T18:00:00+01:00 to 2022-03-09T18:15:00+01:00"
    assert market.refusal("settlement.requested", period=WEEK, run="initial").outstanding == [
        "IDLE has no metering from 2022-03-13T00:00:00+01:00 to 2022-03-14T00:00:00+01:00",
        f"STRANGER is not an active entity, yet has metered energy {evening}",
        f"there is no customer offtake to bear the losses uplift {evening}",
        f"there is no imbalance or avoided_activation price {evening}",
    ]


def test_an_ended_entity_needs_no_data_and_may_have_none_but_zero(market):
    market.send("entity.ended", entity="LB", last_day="2022-03-12")
    assert (
        "LB is not an active entity"
        in market.refusal("settlement.requested", period=WEEK, run="initial").outstanding[0]
    )
    for type_ in ("metering.recorded", "schedule.recorded"):
        market.series(type_, ("2022-03-13", "2022-03-13"), 0, entity="LB", revision=2)
    assert market.run() == {}


def test_runs_come_in_order_once_each_and_an_extra_one_needs_authority(market):
    def refused(run, **more):
        return market.refusal("settlement.requested", period=WEEK, run=run, **more).code

    assert refused("corrective") == refused("extra", authority="RAE 1/2022") == "out_of_order"
    market.run()
    assert (refused("initial"), refused("final")) == ("already_settled", "out_of_order")
    market.run("corrective")
    market.run("final")
    market.meter("LB", 26)
    assert refused("extra") == refused("extra", authority=" ") == "authority_required"
    assert market.run("extra", authority="Court 7/2024")["B", "imbalance"] == "-100.00"


def test_a_preview_publishes_the_results_and_posts_nothing(market):
    market.meter("LB", 75)
    assert market.run(preview=True) == {}
    assert {
        statement["participant"]: statement["net"]
        for statement in market.results("statement.previewed")
    } == {"A": "2500.00", "B": "-2500.00"}
    assert not market.results("statement.issued", "settlement.completed")
    assert market.run()["B", "imbalance"] == "-5000.00"


def test_registrations_are_checked_against_the_register(market):
    again = {"participant": "A", "name": "A", "roles": ["brp"], "from_": "2022-01-01"}
    assert market.refusal("participant.registered", **again).code == "already_exists"
    assert (
        market.refusal("participant.registered", **again | {"participant": "TSO"}).code
        == "already_exists"
    )
    orphan = market.refusal(
        "entity.registered", entity="X", participant="NOBODY", kind="load", from_="2022-01-01"
    )
    assert orphan.code == "unknown_participant"
    assert (
        market.refusal("entity.ended", entity="X", last_day="2022-01-01").code == "unknown_entity"
    )


def test_only_a_registration_sent_after_its_end_brings_an_entity_back(market):
    again = {"entity": "LB", "participant": "A", "kind": "load", "from_": "2022-03-01"}
    market.send("entity.registered", **again)
    market.send("entity.ended", entity="LB", last_day="2022-02-01")
    assert market.refusal("settlement.requested", period=WEEK, run="initial").code == "data_gaps"
    market.send("entity.registered", **again)
    assert market.run() == {}


def test_a_run_of_an_empty_week_is_flagged(market):
    market.run(period="2019-W10")
    assert market.results("settlement.completed")[0]["flags"] == [
        "no entity was active in 2019-W10"
    ]


def test_a_key_that_stands_twice_in_a_fact_counts_as_it_stands_last():
    market = small_market()
    data = {"entity": "LA", "start": EVENING, "resolution": "PT15M", "mwh": [76.5], "revision": 2}
    reading = event("metering.recorded", data, id="twice")
    assert market.take([reading.replace(b'"entity"', b'"entity": 7, "entity"')]) is None
    assert market.run()["A", "imbalance"] == "-150.00"  # 1.5 MWh over its 75, at 100 €/MWh
