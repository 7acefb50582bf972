"""Invoices, with what is unpaid of each on a day and the interest on it."""

from datetime import date
from typing import Any

from ledger.numbers import euros
from ledger.rules.clearing.invoicing.interest import InterestCharged, unposted_interest
from ledger.rules.clearing.invoicing.invoices import Invoices
from ledger.rules.core.context import View
from ledger.rules.items.records import Subledgers, due_day


def invoices_on(view: View, day: date) -> list[dict[str, Any]]:
    records = []
    for invoice in view.state[Invoices].values():
        subledger = view.state[Subledgers][invoice.participant]
        item = subledger.items[invoice.invoice]
        record = invoice.model_dump(mode="json", exclude={"interest_account"})
        record["due"] = due_day(view.state, item).isoformat()
        if invoice.amount > 0:
            posted = view.state[InterestCharged].cents.get(item.item, 0)
            unposted = unposted_interest(view, item, day) if item.interest_account else 0
            # Before its own day an item is not open yet, and nothing of it is paid.
            record["unpaid"] = euros(subledger.unpaid_cents(item, max(day, item.on)))
            record["interest"] = None if unposted is None else euros(posted + unposted)
            record["interest_posted"] = euros(posted)
        records.append(record)
    return records
