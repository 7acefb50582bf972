"""Reads settlement events as a clearing house should, and journals each run's payments once.

    python clearing_house.py BOOTSTRAP TOPIC JOURNAL

It drops duplicates, waits until a run is whole, and checks the run's totals before any money moves.
It reads the topic from its beginning at each start, and the journal tells it which runs it has
paid.
"""

import json
import os
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

Event = dict[str, Any]


@dataclass
class Run:
    """A run's events come on several partitions, so its last event may arrive first."""

    postings: list[Event] = field(default_factory=list)
    statements: list[Event] = field(default_factory=list)
    completion: Event | None = None

    def add(self, event: Event) -> None:
        if event["type"] in ("charge.posted", "credit.posted") and event["data"]["run"]:
            self.postings.append(event["data"])
        elif event["type"] == "statement.issued":
            self.statements.append(event["data"])
        elif event["type"] == "settlement.completed":
            self.completion = event

    def is_whole(self) -> bool:
        if self.completion is None:
            return False
        stated = self.completion["data"]
        return (
            len(self.postings) >= stated["postings"]
            and len(self.statements) >= stated["statements"]
        )

    def checked_entry(self) -> Event:
        """What each participant gets, or pays if it is negative. Amounts are never floats."""
        stated = self.completion["data"]
        amounts = [Decimal(posting["amount"]) for posting in self.postings]
        charges = sum(amount for amount in amounts if amount < 0)
        credits = sum(amount for amount in amounts if amount > 0)
        if (charges, credits) != (Decimal(stated["charges"]), Decimal(stated["credits"])):
            sys.exit(
                f"the postings of {stated['period']} {stated['run']} do not add up to its totals"
            )
        sums = Counter()
        for posting in self.postings:
            sums[posting["participant"]] += Decimal(posting["amount"])
        nets = {statement["participant"]: statement["net"] for statement in self.statements}
        if sums != Counter({participant: Decimal(net) for participant, net in nets.items()}):
            sys.exit(
                f"the statements of {stated['period']} {stated['run']} do not add up to its "
                "postings"
            )
        # Keep the chain's hash: with it an auditor can prove that the log was not rewritten.
        kept = {name: stated[name] for name in ("period", "run", "chain")}
        return {"id": self.completion["id"], **kept, "nets": nets}


def clear(consumer: Consumer, journal: Path) -> None:
    journal.touch()
    paid = {json.loads(line)["id"] for line in journal.read_text("utf-8").splitlines()}
    seen: dict[str, bytes] = {}
    runs: defaultdict[int, Run] = defaultdict(Run)
    while True:
        if (record := consumer.poll(1)) is None:
            continue
        if record.error():
            raise KafkaException(record.error())
        event, content = json.loads(record.value()), sha256(record.value()).digest()
        if event["id"] in seen:
            if seen[event["id"]] != content:
                sys.exit(f"event {event['id']} came again with other content")
            continue
        seen[event["id"]] = content
        run = runs[event["cause"]]
        run.add(event)
        if run.is_whole():
            entry = runs.pop(event["cause"]).checked_entry()
            if entry["id"] not in paid:
                record_payment(journal, entry)
            print(
                entry["period"],
                entry["run"],
                "was paid before" if entry["id"] in paid else "is paid",
                flush=True,
            )


def record_payment(journal: Path, entry: Event) -> None:
    """In a real system, this and the payment orders are one database transaction."""
    with journal.open("a", encoding="utf-8") as file:
        file.write(json.dumps(entry) + "\n")
        file.flush()
        os.fsync(file.fileno())


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    bootstrap, topic, journal_name = sys.argv[1:]
    # A run spans all partitions, so one reader takes them all, and shares them with no group.
    reader = Consumer(
        {"bootstrap.servers": bootstrap, "group.id": "clearing-house", "enable.auto.commit": False}
    )
    partitions = reader.list_topics(topic, timeout=30).topics[topic].partitions
    if not partitions:
        sys.exit(f"topic {topic} does not exist, or may not be read")
    reader.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in partitions])
    clear(reader, Path(journal_name))
