import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.command import Command, wait_for

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH")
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
        expect(page.locator("tr.sum")).to_contain_text("zero, as it must be")

        def balance_of(letter):
            cell = page.get_by_role("cell", name=letter, exact=True)
            return page.get_by_role("row").filter(has=cell).locator(".number")

        for letter in ("α", "β", "γ", "δ", "ε", "στ", "η"):
            expect(balance_of(letter)).not_to_have_text("0.00")
        expect(balance_of("ζ")).to_have_text("0.00")  # the demo remits the fee
        page.get_by_role("link", name="2022-W10").first.click()
        expect(page.get_by_role("img")).to_have_count(2)
        expect(page.get_by_text("metering changed in").first).to_be_visible()
        page.get_by_role("link", name="SUP-1").click()
        page.get_by_role("link", name="Wed 2022-03-09").click()
        net = page.get_by_role("row").filter(has_text="18:00 CET").locator("td").last.inner_text()
        page.get_by_role("link", name="18:00 CET").click()
        expect(page.get_by_text(f"{net} € in all")).to_be_visible()
        expect(page.get_by_text("FIMB × imbalance price").first).to_be_visible()
        expect(page.get_by_text("metering.recorded of LOAD-1,").first).to_be_visible()

        assert all(address.startswith((url, "data:")) for address in requested)
        assert complaints == []
