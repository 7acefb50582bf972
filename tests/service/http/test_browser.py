import json
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.command import Command, wait_for
from tests.support.market import EVENING, WEEK, Market

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH"
)


def test_from_the_overview_to_one_periods_explanation(tmp_path):
    with Command(tmp_path).serving("demo", "--serve") as demo, sync_playwright() as playwright:
        announcement = wait_for(
            lambda: re.search(r"The console is at (\S+)\.", demo.output()), timeout_s=240
        )
        url = announcement.group(1)
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.set_default_timeout(60_000)
        requested = []
        complaints = []
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))

        page.goto(url)
        expect(page.get_by_text("2022-06-13, counts as today")).to_be_visible()
        expect(page.locator("tr.sum")).to_contain_text("zero, as it must be")

        def balance_of(letter):
            cell = page.get_by_role("cell", name=letter, exact=True)
            return page.get_by_role("row").filter(has=cell).locator(".number")

        for letter in ("α", "β", "γ", "δ", "ε", "στ", "η"):
            expect(balance_of(letter)).not_to_have_text("0.00")
        expect(balance_of("ζ")).to_have_text("0.00")  # the demo remits the fee
        page.get_by_role("link", name="Runs", exact=True).click()
        page.get_by_role("link", name="2022-W10").first.click()
        expect(page.get_by_role("img")).to_have_count(2)
        expect(page.get_by_text("metering changed in").first).to_be_visible()
        page.get_by_role("link", name="SUP-1").click()
        page.get_by_role("link", name="Wed 2022-03-09").click()
        net = (
            page.get_by_role("row")
            .filter(has_text="18:00 CET")
            .locator("td:visible")
            .last.inner_text()
        )
        page.get_by_role("link", name="18:00 CET").click()
        expect(page.get_by_text(f"{net} € in all")).to_be_visible()
        expect(page.get_by_text("FIMB × imbalance price").first).to_be_visible()
        expect(page.get_by_text("metering.recorded of LOAD-1,").first).to_be_visible()

        assert all(address.startswith((url, "data:")) for address in requested)
        assert complaints == []


def test_from_a_missing_meter_reading_to_the_run_that_it_unblocks(connected_ledger, tmp_path):
    market = Market()
    market.join("A", LA="load")
    market.join("B", LB="load")
    market.price("imbalance", 100)
    market.flow("LA", 40, 40)
    for days in (("2022-03-07", "2022-03-08"), ("2022-03-10", "2022-03-13")):
        market.flow("LB", 40, 40, days)
    (tmp_path / "week.jsonl").write_bytes(b"\n".join(market.lines))
    connected_ledger("ingest", "week.jsonl")
    assert "M96 S96" in connected_ledger("gaps", WEEK, status=1).stdout
    sent = len(market.lines)
    market.flow("LB", 40, 40, ("2022-03-09", "2022-03-09"))
    wednesday = sorted(map(json.loads, market.lines[sent:]), key=lambda event: event["type"])
    metering, schedule = wednesday
    metering["data"] |= {"resolution": "PT15M", "mwh": ["10"] * 72}  # it ends at 18:00
    late = {"start": EVENING, "resolution": "PT15M", "mwh": ["13"] + ["10"] * 23}

    with connected_ledger.serving() as service, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.set_viewport_size({"width": 390, "height": 800})

        def post(event):
            assert service.request("POST", "/api/events", json=event).status_code == 200
            page.reload()

        service.await_ready()
        page.goto(service.url)
        post([metering, schedule])
        page.get_by_role("link", name="Weeks without an initial run").click()
        expect(page.get_by_text("Not ready for its initial run.")).to_be_visible()
        cells = ["LB", "B", "Wed M24"]
        expect(page.locator("td:visible")).to_have_text(cells)

        post(metering | {"id": "late", "data": metering["data"] | late})
        expect(page.get_by_text("Ready for its initial run.")).to_be_visible()
        post(json.loads(page.locator("#run-request").inner_text()))
        page.get_by_role("link", name="Its results").click()
        page.get_by_role("link", name="B", exact=True).click()
        # 3 MWh more than its schedule, at 100 €/MWh.
        expect(page.get_by_role("row").filter(has_text="γ imbalances").first).to_contain_text(
            "−300.00"
        )

        for link in page.locator("nav a").all_inner_texts():
            page.get_by_role("navigation").get_by_role("link", name=link).click()
            assert page.locator("h1").inner_text() != "This cannot be shown"
            assert page.evaluate("document.documentElement.scrollWidth") <= 390, link
