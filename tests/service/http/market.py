"""Everything about the other participants carries the mark OTHER, and MINE's name is hostile."""

from tests.support.market import EVENING, WEEK, Market, step

MINE = "=1+1"
ENTITY = "@SUM(A1)<script>"
NAME = "<script>alert(1)</script>"
GRANTS = {
    "operator": "operator",
    "auditor": "auditor",
    "participant": f"participant:{MINE}",
    "clearing_house": "clearing_house",
    "publisher": "publisher",
    "registrar": "publisher:participants+metering",
}
TOKENS = {role: f"{role}-0123456789abcdef" for role in GRANTS}
CONFIGURED = ",".join(f"{TOKENS[role]}:{grant}" for role, grant in GRANTS.items())
HTML = {"accept": "text/html"}


def bearer(role):
    return {"authorization": f"Bearer {TOKENS[role]}"}


def lived_in_market():
    market = Market()
    days = ("2022-03-01", "2022-04-30")
    market.send(
        "participant.registered", participant=MINE, name=NAME, roles=["brp"], from_="2020-11-01"
    )
    market.send(
        "entity.registered", entity=ENTITY, participant=MINE, kind="load", from_="2020-11-01"
    )
    market.join("OTHER-GEN", OTHER_UNIT="generating_unit", OTHER_IDLE="res")
    market.join("OTHER-SUP", OTHER_LOAD="load")
    market.join("OTHER-LATE", OTHER_SHOP="load")
    for entity, mwh in {
        ENTITY: 400,
        "OTHER_UNIT": 900,
        "OTHER_LOAD": 300,
        "OTHER_SHOP": 200,
        "OTHER_IDLE": 0,
    }.items():
        market.flow(entity, mwh, mwh / 2, days)
    market.price("avoided_activation", 100)
    market.send(
        "activation.recorded",
        {"id": "OTHER-1"},
        entity="OTHER_UNIT",
        start=EVENING,
        steps=[step("mfrr", "up", 5, 150)],
    )
    _entities_that_change_hands(market)
    market.join("OTHER-NEW")
    market.send(
        "entity.registered",
        entity="OTHER_FLAT",
        participant="OTHER-NEW",
        kind="load",
        from_="2022-08-01",
    )
    market.run()
    for entity in (ENTITY, "OTHER_LOAD"):
        market.meter(entity, 77)
    market.send(
        "entity.registered",
        entity="OTHER_SHOP",
        participant="OTHER-SUP",
        kind="load",
        from_="2022-03-13",
    )
    market.send(
        "entity.registered", entity=ENTITY, participant="OTHER-SUP", kind="load", from_="2022-03-13"
    )
    market.send(
        "entity.registered", entity=ENTITY, participant=MINE, kind="load", from_="2022-03-14"
    )
    market.run("corrective", preview=True)
    market.send(
        "objection.lodged",
        objection="OTHER-O",
        participant="OTHER-SUP",
        period=WEEK,
        run="corrective",
        grounds=NAME,
    )
    market.run("corrective")
    market.run("non_compliance", "2022-03", authority=f"OTHER {NAME}")
    about = {"regime": "clearing_house", "on": "2022-06-09", "loss": 1000}
    market.send("default.declared", {"id": "OTHER-2"}, case="D", participant="OTHER-GEN", **about)
    market.send(
        "deficit.cycle_closed",
        case="D",
        cycle=1,
        unpaid=[{"participant": "OTHER-SUP", "amount": 1}],
    )
    for name in (MINE, "OTHER-SUP"):
        market.send(
            "payment.recorded", participant=name, amount=5, on="2022-06-09", reference=f"@{name}"
        )
    market.send(
        "reversal.requested", request_id=f"e{len(market.lines) - 2}", reason=f"OTHER {NAME}"
    )
    for name in (MINE, "OTHER-SUP"):
        held = {"participant": name, "scope": "balancing", "amount": 9}
        market.send(
            "guarantee.lodged", guarantee=name, on="2022-01-03", expires="2023-01-03", **held
        )
        market.send("guarantee.required", requirement=name, due="2022-01-03", **held)
    market.send("payment.recorded", participant=MINE, amount=7, on="2022-06-09", reference=ENTITY)
    refusal = market.refusal(
        "default.declared", case="E", participant=MINE, **about | {"on": "2023-01-01"}
    )
    assert "OTHER" in refusal.outstanding[0]
    return market


def _entities_that_change_hands(market):
    """Both are MINE's at other times, so only their events of the week are secret."""
    for entity, owners in {
        "FUTURE": {"OTHER-GEN": "2020-11-01", MINE: "2030-01-01"},
        "FORMER": {MINE: "2020-11-01", "OTHER-GEN": "2022-03-01"},
    }.items():
        for owner, first_day in owners.items():
            held = {"participant": owner, "kind": "generating_unit", "from_": first_day}
            market.send("entity.registered", entity=entity, **held)
        market.flow(entity, 4, 4, ("2022-03-01", "2022-04-30"))
        market.send(
            "activation.recorded",
            {"id": f"OTHER-{entity}"},
            entity=entity,
            start=EVENING,
            steps=[step("mfrr", "up", 1, 150)],
        )
