"""Everything about the other participants carries the mark OTHER, and MINE's name is hostile."""

import csv
import inspect
import io
import json
import re
from decimal import Decimal
from html import unescape
from itertools import product

import pytest
from openpyxl import load_workbook

from consumers.ingest import ingest
from consumers.kafka.publisher import publish
from ledger.errors import UsageError
from projections import runner
from service.http.app import ROUTERS
from service.http.server import Http
from service.runtime.settings import Settings
from service.runtime.workers import Workers
from tests.support import scenarios
from tests.support.command import eventually
from tests.support.market import EVENING, WEEK, Market, step
from tests.support.web import serving

MINE, ENTITY, NAME = "=1+1", "@SUM(A1)<script>", "<script>alert(1)</script>"
TOKENS = {role: f"{role}-0123456789abcdef" for role in ("operator", "auditor", "participant")}
CONFIGURED = ",".join(
    f"{token}:{role}" + f":{MINE}" * (role == "participant") for role, token in TOKENS.items()
)
OPEN_ROUTES = {"/health", "/ready", "/style.css", "/login", "/logout"}
HTML = {"accept": "text/html"}


def lived_in_market():
    market, days = Market(), ("2022-03-01", "2022-04-30")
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
    refusal = market.refusal(
        "default.declared", case="E", participant=MINE, **about | {"on": "2023-01-01"}
    )
    assert "OTHER" in refusal.outstanding[0]
    return market


@pytest.fixture
async def client(engine, writer, kafka):
    """With no consumers: these tests read."""
    await ingest(writer, scenarios.messages([*lived_in_market().lines, f"OTHER {NAME}".encode()]))
    await runner.catch_up(engine)
    async with serving(Workers(engine, kafka), CONFIGURED) as opened:
        yield opened


def bearer(role):
    return {"authorization": f"Bearer {TOKENS[role]}"}


def every_route():
    return [
        (method, route.path)
        for router in ROUTERS
        for route in router.routes
        for method in route.methods
    ]


def requests_to(path):
    """With every combination of the parameters that the route takes."""
    routes = (route for router in ROUTERS for route in router.routes if route.path == path)
    taken = {name for route in routes for name in inspect.signature(route.endpoint).parameters}
    queries = [{}, {"case": "D", "as_of": 10**6}]
    for participant, period in product((MINE, "OTHER-SUP", None), (WEEK, "2022-03", EVENING, "D")):
        queries.append(
            {
                "participant": participant,
                "period": period,
                "format": "csv",
                "days": 9999,
                "month": "2022-03",
            }
        )
    different = {
        tuple((name, own) for name, own in query.items() if own and name in taken)
        for query in queries
    }
    for query in map(dict, sorted(different)):
        yield path.format(period=query.get("period", WEEK), position=3), query


async def test_a_participant_finds_nobody_elses_data_on_any_route(client):
    answered = {"participant": set(), "auditor": set()}
    shows_others = set()
    for method, route in every_route():
        for path, query in requests_to(route):
            for role in answered:
                response = await client.request(method, path, params=query, headers=bearer(role))
                assert response.status_code < 500 or route == "/ready", (path, query)
                if response.is_success:
                    answered[role].add(route)
                if role == "participant":
                    assert "OTHER" not in response.text, (path, query)
                elif "OTHER" in response.text:
                    shows_others.add(route)
                if "text/html" in response.headers.get("content-type", ""):
                    assert "<script" not in response.text, (path, query)
    # The walk is worth something: it gets answers, and the same requests do show an auditor the others.
    assert answered["auditor"] == {route for _, route in every_route()} - {
        "/ready",
        "/login",
        "/logout",
    }
    assert answered["auditor"] - answered["participant"] == {
        "/metrics",
        "/api/movements",
        "/api/log/{position}",
    }
    assert len(shows_others) >= 17


async def test_every_route_needs_a_token_and_only_an_operator_writes(client):
    for method, route in every_route():
        if route not in OPEN_ROUTES:
            for headers in ({}, {"authorization": "Bearer wrong"}):
                response = await client.request(
                    method, route.format(period=WEEK, position=1), headers=headers
                )
                assert response.status_code == 401, route
    for role in ("auditor", "participant"):
        assert (await client.post("/api/events", json={}, headers=bearer(role))).status_code == 403

    assert "Sign in" in (await client.get("/", headers=HTML)).text
    assert (await client.post("/login", data={"token": "wrong"})).status_code == 401
    await client.post("/login", data={"token": TOKENS["operator"]})
    assert NAME in unescape((await client.get("/", headers=HTML)).text)
    assert (await client.post("/api/events", json={})).status_code == 401  # a cookie only reads


async def test_statements_agree_in_every_format_and_names_stay_text(client):
    async def download(file_format):
        query = {"participant": MINE, "period": WEEK, "format": file_format}
        return await client.get("/api/statement", params=query, headers=bearer("participant"))

    balance = (
        await client.get("/api/balances", params={"period": WEEK}, headers=bearer("participant"))
    ).json()
    net, statement = Decimal(balance["participants"][MINE]), (await download("json")).json()
    assert sum(Decimal(own["amount"]) for own in statement["totals"]) == net
    [line] = [own for own in statement["lines"] if own["start"] == EVENING and own["entity"]]
    assert (line["quantities"]["final_imbalance_mwh"], line["amounts"]) == (
        "-27",
        {"imbalances/imbalance": "-4050.00"},
    )

    rows = list(
        csv.DictReader(io.StringIO((response := await download("csv")).content.decode("utf-8-sig")))
    )
    assert (
        response.headers["content-disposition"]
        == 'attachment; filename="statement-_1_1-2022-W10.csv"'
    )
    assert {(row["participant"], row["entity"]) for row in rows} == {
        (f"'{MINE}", ""),
        (f"'{MINE}", f"'{ENTITY}"),
    }
    assert (
        sum(Decimal(value or 0) for row in rows for name, value in row.items() if "/" in name)
        == net
    )

    workbook = load_workbook(io.BytesIO((await download("xlsx")).content))
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert {MINE, ENTITY, NAME} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    assert Decimal(str(list(workbook["Summary"].values)[-1][3])) == net


async def test_the_week_page_names_the_inputs_behind_a_change(client):
    text = (await client.get(f"/periods/{WEEK}", headers=bearer("auditor"))).text
    assert "metering changed in 1 period, by 2 MWh" in text  # OTHER_LOAD, from 75 to 77
    assert "registered anew for 1 day: load of OTHER-LATE, now load of OTHER-SUP" in text
    own = (await client.get(f"/periods/{WEEK}", headers=bearer("participant"))).text
    assert "by -23 MWh" in own
    assert f"registered anew for 1 day: load of {MINE}, now not yours" in own


async def test_the_openapi_document_has_the_errors_as_they_are_sent(client):
    operation = (await client.get("/openapi.json", headers=bearer("auditor"))).json()["paths"][
        "/api/balances"
    ]["get"]
    assert (set(operation["responses"]), operation["security"]) == (
        {"200", "4XX"},
        [{"HTTPBearer": []}],
    )


async def test_the_feed_pages_through_every_settlement_event(client):
    found, after = [], 0
    while page := (
        await client.get(
            "/api/events", params={"after": after, "limit": 37}, headers=bearer("auditor")
        )
    ).json():
        if not page["events"]:
            break
        found, after = found + page["events"], page["after"]
    expected = [
        row.event["id"] for row in lived_in_market().chain.rows if row.kind in ("result", "detail")
    ]
    assert [own["id"] for own in found] == expected


@pytest.mark.parametrize(
    "query", ["period=2022-W99", "as_of=yesterday", "participant=a%00b", "book=x", "as_of=%00"]
)
async def test_a_bad_query_is_answered_with_its_cause(client, query):
    response = await client.get(f"/api/balances?{query}", headers=bearer("auditor"))
    assert response.status_code == 400
    assert query.partition("=")[0].replace("_", "-") in response.json()["detail"]


async def test_posted_events_take_their_turn_and_show_in_the_metrics(engine, kafka):
    lines = scenarios.lines_of("worked-week")
    await publish(kafka, scenarios.messages(lines[:17]))
    async with Workers(engine, kafka).running() as workers, serving(workers, tokens=None) as client:
        # Nothing has been consumed yet, and the run still finds everything published before it.
        assert (await client.post("/api/events", json=json.loads(lines[17]))).json()[
            "refused"
        ] == []
        response = await client.post(
            "/api/events", json=[json.loads(lines[18]), {"type": "x"}, json.loads(lines[19])]
        )
        assert (response.status_code, response.json()["appended"]) == (422, 2)
        assert response.json()["rejected"][0]["origin"] == "http:2"
        again = await client.post(
            "/api/events", content=b"\n".join(lines), headers={"content-type": "application/jsonl"}
        )
        assert again.json()["duplicates"] == 20
        postings = (await client.get("/api/postings")).json()
        assert scenarios.summed(postings) == scenarios.summed(
            scenarios.expected("worked-week")["postings"]
        )

        await workers.settled()
        await eventually(lambda: not workers.failing)
        assert (await client.get("/ready")).json() == {"failing": []}
        metrics = (await client.get("/metrics")).text
        assert 'ledger_rejections_total{code="unknown_type",type="message.rejected"} 1.0' in metrics
        assert {
            "ledger_run_seconds_count 2.0",
            "ledger_outbox_lag 0.0",
            "ledger_projection_lag 0.0",
        } < set(metrics.split("\n"))
        assert re.search(r'ledger_consumer_lag\{partition="0",topic=".*commands"\}', metrics)


async def test_without_tokens_only_loopback_is_served_and_cross_site_writes_are_refused(
    engine, kafka
):
    async with serving(Workers(engine, kafka), tokens=None) as client:
        assert (await client.get("/api/runs")).status_code == 200
        assert (await client.get("/ready")).status_code == 503
        for headers in ({"host": "attacker.example"}, {"x-forwarded-for": "203.0.113.5"}):
            assert (await client.get("/api/runs", headers=headers)).status_code == 403
        for headers in (
            {"origin": "https://attacker.example"},
            {"origin": "null"},
            {"sec-fetch-site": "same-site"},
        ):
            assert (await client.post("/api/events", json={}, headers=headers)).status_code == 403
        assert (
            await client.post("/api/events", content=b"{}", headers={"content-type": "text/plain"})
        ).status_code == 415
        assert (await client.post("/api/events", json="x" * 17_000_000)).status_code == 413
    with pytest.raises(UsageError, match="needs LEDGER_TOKENS"):
        Http(Settings(http_host="ledger.example"))


@pytest.mark.parametrize(
    "tokens", ["short:operator", "0123456789abcdef:root", "0123456789abcdef:participant", ","]
)
def test_a_wrong_token_setting_stops_the_service_without_showing_the_token(tokens):
    with pytest.raises(UsageError) as error:
        Http(Settings(tokens=tokens))
    assert "0123" not in str(error.value)
