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
from tests.support.market import EVENING, WEEK, Market, small_market, step
from tests.support.web import serving

MINE = "=1+1"
ENTITY = "@SUM(A1)<script>"
NAME = "<script>alert(1)</script>"
TOKENS = {role: f"{role}-0123456789abcdef" for role in ("operator", "auditor", "participant")}
CONFIGURED = (
    f"{TOKENS['operator']}:operator,{TOKENS['auditor']}:auditor,"
    f"{TOKENS['participant']}:participant:{MINE}"
)
OPEN_ROUTES = {"/health", "/ready", "/style.css", "/login", "/logout"}
HTML = {"accept": "text/html"}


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
    market.send("payment.recorded", participant=MINE, amount=7, on="2022-06-09", reference=ENTITY)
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
    different = set()
    for query in queries:
        given = [(name, argument) for name, argument in query.items() if argument and name in taken]
        different.add(tuple(given))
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
    # The walk is worth something: it gets answers, and the same requests do show an auditor the
    # others.
    assert answered["auditor"] == {route for _, route in every_route()} - {
        "/ready",
        "/login",
        "/logout",
    }
    assert answered["auditor"] - answered["participant"] == {
        "/metrics",
        "/api/movements",
        "/api/decisions",
        "/api/journal",
        "/api/trial-balance",
        "/api/log/{position}",
    }
    assert len(shows_others) >= 23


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


async def test_the_accountants_files_keep_names_as_text_and_a_participant_to_its_own(client):
    async def get(path, role="auditor", **query):
        return await client.get(f"/api/{path}", params=query, headers=bearer(role))

    for path in ("items", "ageing", "account-statement", "trial-balance", "journal"):
        as_csv = await get(path, participant=MINE, format="csv")
        cells = [cell for row in csv.reader(io.StringIO(as_csv.text)) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
        assert [cell for cell in cells if MINE in cell or ENTITY in cell]
        as_xlsx = await get(path, participant=MINE, format="xlsx")
        sheet = load_workbook(io.BytesIO(as_xlsx.content))["Report"]
        assert "f" not in {cell.data_type for row in sheet.rows for cell in row}
        assert sheet.max_row == as_csv.text.count("\r\n")
    [unmatched] = (await get("items", "participant", unmatched=True)).json()["rows"]
    assert (unmatched["open"], unmatched["reference"]) == ("7.00", ENTITY)
    assert (await get("account-statement", "participant", account="uplift")).status_code == 403
    assert (await get("account-statement", account="uplift")).json()["rows"]
    assert (await get("account-statement")).status_code == 400


async def test_a_reversed_run_and_a_reversed_case_leave_the_console_and_the_lists(
    engine, writer, kafka
):
    market = small_market()
    market.meter("LB", 75)
    market.run()
    market.join("TYPO")
    market.send(
        "default.declared",
        case="D",
        participant="B",
        regime="clearing_house",
        on="2022-06-09",
        loss=5,
        cover={"collateral": 5},
    )
    mistakes = [json.loads(line)["id"] for line in market.lines[-3:]]
    await ingest(writer, scenarios.messages(market.lines))
    await runner.catch_up(engine)
    for name in reversed(mistakes):
        market.send("reversal.requested", request_id=name, reason="a mistake")
    await ingest(writer, scenarios.messages(market.lines))
    await runner.catch_up(engine)
    async with serving(Workers(engine, kafka), CONFIGURED) as client:
        client.headers.update(bearer("auditor"))
        assert (await client.get("/api/deficits")).json() == []
        assert "TYPO" not in (await client.get("/api/participants")).text
        page = (await client.get(f"/periods/{WEEK}", headers=HTML)).text
        assert "initial (reversed)" in page
        assert "initial (reversal)" in page


async def test_statements_agree_in_every_format_and_names_stay_text(client):
    async def download(file_format):
        query = {"participant": MINE, "period": WEEK, "format": file_format}
        return await client.get("/api/statement", params=query, headers=bearer("participant"))

    query = {"period": WEEK}
    balances = await client.get("/api/balances", params=query, headers=bearer("participant"))
    net = Decimal(balances.json()["participants"][MINE])
    statement = (await download("json")).json()
    assert sum(Decimal(total["amount"]) for total in statement["totals"]) == net
    [line] = [line for line in statement["lines"] if line["start"] == EVENING and line["entity"]]
    assert line["quantities"]["final_imbalance_mwh"] == "-27"
    assert line["amounts"] == {"imbalances/imbalance": "-4050.00"}

    response = await download("csv")
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert (
        response.headers["content-disposition"]
        == 'attachment; filename="statement-_1_1-2022-W10.csv"'
    )
    assert {(row["participant"], row["entity"]) for row in rows} == {
        (f"'{MINE}", ""),
        (f"'{MINE}", f"'{ENTITY}"),
    }
    amounts = [amount for row in rows for column, amount in row.items() if "/" in column]
    assert sum(Decimal(amount or 0) for amount in amounts) == net

    workbook = load_workbook(io.BytesIO((await download("xlsx")).content))
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert {MINE, ENTITY, NAME} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    *_, net_row = workbook["Summary"].values
    _, _, _, net_in_full, _ = net_row
    assert Decimal(str(net_in_full)) == net


async def test_the_week_page_names_the_inputs_behind_a_change(client):
    text = (await client.get(f"/periods/{WEEK}", headers=bearer("auditor"))).text
    assert "metering changed in 1 period, by 2 MWh" in text  # OTHER_LOAD, from 75 to 77
    assert "registered anew for 1 day: load of OTHER-LATE, now load of OTHER-SUP" in text
    participants_page = (await client.get(f"/periods/{WEEK}", headers=bearer("participant"))).text
    assert "by -23 MWh" in participants_page
    assert f"registered anew for 1 day: load of {MINE}, now not yours" in participants_page


async def test_the_openapi_document_has_the_errors_as_they_are_sent(client):
    document = (await client.get("/openapi.json", headers=bearer("auditor"))).json()
    operation = document["paths"]["/api/balances"]["get"]
    assert set(operation["responses"]) == {"200", "4XX"}
    assert operation["security"] == [{"HTTPBearer": []}]


async def test_runs_and_statements_are_their_events_data_and_are_typed(client):
    async def read(path, role="auditor"):
        return (await client.get(path, headers=bearer(role))).json()

    events = (await read("/api/events?limit=5000"))["events"]
    for path, types in (
        ("/api/runs", ("settlement.completed", "settlement.previewed")),
        ("/api/statements", ("statement.issued", "statement.previewed")),
    ):
        expected = [
            {**event["data"], "preview": event["type"].endswith(".previewed")}
            for event in events
            if event["type"] in types
        ]
        assert expected
        assert json.dumps(await read(path)) == json.dumps(expected)  # as text, for the keys' order

    schemas = (await read("/openapi.json"))["components"]["schemas"]
    assert {"ListedRun", "ListedStatement", "TermCalendar"} <= schemas.keys()
    for run in await read("/api/runs", "participant"):
        assert list(run) == list(schemas["PublicRun"]["properties"])


async def test_the_feed_pages_through_every_settlement_event(client):
    events = []
    after = 0
    while True:
        query = {"after": after, "limit": 37}
        page = (await client.get("/api/events", params=query, headers=bearer("auditor"))).json()
        if not page["events"]:
            break
        events += page["events"]
        after = page["after"]
    expected = [
        row.event["id"] for row in lived_in_market().chain.rows if row.kind in ("result", "detail")
    ]
    assert [event["id"] for event in events] == expected


@pytest.mark.parametrize(
    "query", ["period=2022-W99", "as_of=yesterday", "participant=a%00b", "book=x", "as_of=%00"]
)
async def test_a_bad_query_is_answered_with_its_cause(client, query):
    response = await client.get(f"/api/balances?{query}", headers=bearer("auditor"))
    assert response.status_code == 400
    parameter, _, _ = query.partition("=")
    assert parameter.replace("_", "-") in response.json()["detail"]


async def test_posted_events_take_their_turn_and_show_in_the_metrics(engine, kafka):
    lines = scenarios.lines_of("worked-week")
    await publish(kafka, scenarios.messages(lines[:17]))
    async with Workers(engine, kafka).running() as workers, serving(workers, tokens=None) as client:
        # Nothing has been consumed yet, and the run still finds everything published before it.
        request = await client.post("/api/events", json=json.loads(lines[17]))
        assert request.json()["refused"] == []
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
        plain_text = {"content-type": "text/plain"}
        response = await client.post("/api/events", content=b"{}", headers=plain_text)
        assert response.status_code == 415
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
