"""Whatever a scenario posts is in the balances, statements, explanations and console."""

from collections import Counter
from decimal import Decimal

import pytest

from consumers.ingest import ingest
from ledger.rules.core.accounts import ACCOUNTS, BOOKS
from projections import runner
from service.documents.formats import grouped
from service.runtime.workers import Workers
from tests.support import scenarios
from tests.support.web import serving

LARGE = {"full-week", "three-months", "operator-default", "clearing-default"}


def by_charge(amounts):
    sums = Counter()
    for charge in amounts:
        sums[charge["account"], charge["charge"]] += Decimal(charge["amount"])
    return {key: amount for key, amount in sums.items() if amount}


@pytest.mark.parametrize("name", sorted(set(scenarios.NAMES) - LARGE))
async def test_a_scenarios_charges_show_everywhere(engine, writer, kafka, name):
    await ingest(writer, scenarios.messages(scenarios.lines_of(name)))
    await runner.catch_up(engine)
    expected = scenarios.expected(name)["postings"]
    async with serving(Workers(engine, kafka), tokens=None) as client:
        statements = {(posting["participant"], posting["period"]) for posting in expected}
        for participant, period in sorted(statements):
            query = {"participant": participant, "period": period}
            due = by_charge(posting for posting in expected if query.items() <= posting.items())
            statement = (await client.get("/api/statement", params=query)).json()
            assert by_charge(statement["totals"]) == due
            explained = (await client.get("/api/explanations", params=query)).json()["amounts"]
            assert by_charge(amount for amount in explained if amount["run"]) == due
            assert (await client.get("/explain", params=query)).is_success
            assert participant in (await client.get(f"/periods/{period}")).text
            page = (await client.get("/statement", params=query)).text
            assert all(grouped(str(amount)).replace("-", "−") in page for amount in due.values())
            for book in BOOKS:
                balances = (
                    await client.get("/api/balances", params={**query, "book": book})
                ).json()
                in_book = sum(
                    amount for (account, _), amount in due.items() if ACCOUNTS[account].book == book
                )
                assert Decimal(balances["participants"][participant]) == in_book
        for book in BOOKS.values():
            overview = await client.get("/", params={"book": book.name})
            assert book.accounts[0].holds in overview.text
