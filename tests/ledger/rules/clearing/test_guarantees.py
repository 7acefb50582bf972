"""Guarantees that post nothing: requirements, notices, and those of a leaver."""

import tomllib
from datetime import date

import pytest

from ledger.reports.agenda import agenda
from ledger.rules.clearing.guarantees.required import Requirements
from tests.support import ROOT
from tests.support.books import played
from tests.support.market import Market

EXAMPLE = tomllib.loads(
    (ROOT / "docs/examples/special-guarantee.toml").read_text(),
    parse_float=lambda text: text.replace("_", ""),
)


def test_termination_is_due_five_working_days_after_a_guarantee_was():
    market = played("late-guarantees")
    assert [
        (notice["participant"], notice["on"], notice["amount"])
        for notice in market.results("participant.termination_due")
    ] == [("A", "2022-04-08", "40000.00")]
    steps = [[due.step for due in agenda(market.view, date(2022, 4, day), 0)] for day in (8, 9, 12)]
    assert steps == [["lodging"], ["termination"], []]


def test_the_manuals_special_guarantee_example():
    market = Market()
    market.join("A")
    market.send(
        "participant.notice_given", participant="A", on="2021-05-01", proposed_last_day="2021-06-30"
    )
    market.send(
        "guarantee.special_required", requirement="S", participant="A", due="2021-06-01", **EXAMPLE
    )
    [required] = market.results("guarantee.requirement_set")
    assert (required["amount"], required["lasting_until"]) == ("79331.14", "2023-07-01")
    assert list(required["working"]["values"].values()) == [
        "0.43",
        "40.08",
        "107595.02",
        "28263.88",
        "79331.14",
    ]

    for name, expires, more in (
        ("a", "2024-01-01", {}),
        ("b", "2023-06-30", {"requirement": "S"}),
        ("c", "2023-07-01", {"requirement": "S"}),
    ):
        market.send(
            "guarantee.lodged",
            guarantee=name,
            participant="A",
            scope="grid_code",
            amount=79_000,
            expires=expires,
            **more,
        )
    assert market.state[Requirements]["S"].missing_cents(market.state, date(2022, 7, 1)) == 33_114

    unpaid = [EXAMPLE["results"][6] | {"interim_paid": False}]  # 40.08% × 77,623.66
    for name, results in (("T", unpaid), ("U", EXAMPLE["results"][:1])):
        market.send(
            "guarantee.special_required",
            requirement=name,
            participant="A",
            due="2021-06-01",
            **EXAMPLE | {"results": results},
        )
    assert [
        requirement["amount"] for requirement in market.results("guarantee.requirement_set")[1:]
    ] == ["31111.56", "5000.00"]


@pytest.mark.parametrize(("last_day", "flagged"), [("2022-10-30", False), ("2022-10-31", True)])
def test_a_leaver_in_its_guarantees_last_two_months_covers_its_highest_month(last_day, flagged):
    market = played("system-use")  # its months come to 2,400, 1,800 and 1,000
    market.send(
        "guarantee.lodged",
        guarantee="G",
        participant="A",
        scope="grid_code",
        amount=1,
        expires="2022-12-31",
    )
    market.send(
        "participant.notice_given", participant="A", on="2022-06-01", proposed_last_day=last_day
    )
    market.send("participant.notice_accepted", participant="A", last_active_day=last_day)
    flags = market.results("participant.status_changed")[-1]["flags"]
    assert [flag.endswith("guarantee of 2400.00") for flag in flags] == [True] * flagged


def test_a_requirement_ends_or_is_replaced_and_a_guarantee_names_only_a_known_one():
    market = played("late-guarantees")  # B owes a guarantee of 10,000 since 28 April
    about = {"participant": "B", "scope": "balancing"}
    market.send(
        "guarantee.required",
        requirement="R2",
        **about,
        amount=30_000,
        due="2022-05-10",
        lasting_until="2022-05-19",
    )
    assert market.run("late_guarantees", "2022-05") == {
        ("B", "late_guarantee"): "-400.00"
    }  # 10 × 10, then 10 × 30
    lodged = market.refusal(
        "guarantee.lodged",
        guarantee="G",
        **about,
        amount=1,
        expires="2030-01-01",
        requirement="R-A",
    )
    assert lodged.code == "unknown_requirement"
