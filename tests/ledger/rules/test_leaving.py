import pytest

from tests.support.market import WEEK, small_market


@pytest.fixture
def market():
    market = small_market()
    market.time = "2022-03-01T08:00:00Z"
    yield market
    market.audit()


def give_notice(market, on="2022-02-20"):
    market.send("participant.notice_given", participant="B", on=on, proposed_last_day="2022-03-13")


def leave(market, on="2022-02-20"):
    give_notice(market, on)
    market.send("entity.registered", entity="LB", participant="A", kind="load", from_="2022-03-14")
    market.send("participant.notice_accepted", participant="B", last_active_day="2022-03-13")
    return market.results("participant.status_changed")[-1]


def test_notice_is_not_accepted_while_customers_would_remain(market):
    accepted = {"participant": "B", "last_active_day": "2022-03-13"}
    assert market.refusal("participant.notice_accepted", **accepted).code == "wrong_status"
    give_notice(market)
    assert (
        market.refusal("participant.notice_accepted", **accepted)
        .outstanding[0]
        .startswith("LB has to move")
    )
    market.send("entity.ended", entity="LB", last_day="2022-03-13")
    market.send(
        "entity.registered", entity="LATER", participant="B", kind="load", from_="2022-05-01"
    )
    assert (
        market.refusal("participant.notice_accepted", **accepted)
        .outstanding[0]
        .startswith("LATER has to move")
    )


def test_a_late_acceptance_and_a_missing_guarantee_are_flagged(market):
    status = leave(market, on="2022-01-29")
    assert (status["status"], status["since"]) == ("under_deletion", "2022-03-14")
    assert status["flags"] == [
        "no guarantee is on record for 2022-03-13",
        "accepted 31 days after the notice; the limit is 30",
    ]


def test_under_deletion_it_takes_on_nothing_new(market):
    market.send(
        "guarantee.lodged",
        guarantee="G",
        participant="B",
        scope="balancing",
        amount=1,
        expires="2023-01-01",
    )
    assert leave(market, on="2022-01-30")["flags"] == []
    new = {"entity": "N", "participant": "B", "kind": "res"}
    assert market.refusal("entity.registered", **new, from_="2022-03-14").code == "wrong_status"
    market.send("entity.registered", **new, from_="2022-03-13")


def test_deletion_waits_for_the_final_run_and_the_last_cent(market):
    deleted = {"participant": "B", "on": "2023-09-01"}
    assert market.refusal("participant.deleted", **deleted).code == "wrong_status"
    leave(market)
    market.meter("LB", 75)
    market.run()
    assert market.refusal("participant.deleted", **deleted).outstanding == [
        "2022-W10 has had no final run",
        "it owes 2500.00 in the balancing book",
    ]
    market.run("corrective")
    market.run("final")
    market.send(
        "payment.recorded", participant="B", amount="2499.99", on="2023-08-01", reference="1"
    )
    assert market.refusal("participant.deleted", **deleted).outstanding == [
        "it owes 0.01 in the balancing book"
    ]
    market.send("payment.recorded", participant="B", amount="0.01", on="2023-08-02", reference="2")
    market.send("participant.deleted", **deleted)
    assert market.results("participant.status_changed")[-1]["status"] == "deleted"


def test_weeks_before_an_opening_balance_were_settled_elsewhere(market):
    leave(market)
    market.send("opening_balance.recorded", participant="B", amount="0", on="2022-03-14")
    assert (
        market.refusal(
            "opening_balance.recorded", participant="B", amount="1", on="2022-03-14"
        ).code
        == "already_exists"
    )
    market.send("participant.deleted", participant="B", on="2022-04-01")


def test_termination_lists_the_entities_to_move_and_the_debts_due(market):
    market.send("entity.registered", entity="WIND", participant="B", kind="res", from_="2022-04-01")
    market.send("opening_balance.recorded", participant="B", amount="-12", on="2022-03-01")
    market.send("participant.terminated", participant="B", on="2022-04-05", reason="default")
    [effects] = market.results("participant.termination_effects")
    assert effects["debts_due"] == {"balancing": "12.00"}
    assert effects["entities_to_move"] == [
        {"entity": "LB", "register_as": "last_resort_load", "at_most_months": 3},
        {"entity": "WIND", "register_as": "last_resort_res", "at_most_months": None},
    ]


def test_a_departed_participants_share_stays_as_it_was_through_later_runs(market):
    market.run()
    market.send("participant.terminated", participant="B", on="2022-03-13", reason="default")
    market.meter("LB", 75)
    market.time = "2022-05-25T08:00:00Z"  # W21, so the basis is W10 to W13
    extra = {"period": WEEK, "run": "extra", "authority": "RAE 1/2022"}
    assert (
        market.refusal("settlement.requested", **extra)
        .outstanding[0]
        .startswith("LA of A has no metering")
    )
    market.series("metering.recorded", ("2022-03-14", "2022-04-03"), 300, entity="LA")
    posted = market.step("settlement.requested", **extra)
    assert (posted["B", "departed_transfer"], posted["A", "departed_share"]) == (
        "2500.00",
        "-2500.00",
    )
    assert market.run("corrective") == market.step("settlement.requested", **extra) == {}
