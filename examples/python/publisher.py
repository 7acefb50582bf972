"""Sends a file of events, one JSON object a line, to one of the ledger's topics.

    python publisher.py BOOTSTRAP TOPIC FILE

Exit status 0 means that Kafka has every event, so a run that is requested from then on will read
them. After any failure, send the same file again: the ledger stores an event once, however often it
comes.
"""

import json
import sys
from pathlib import Path

from confluent_kafka import KafkaError, Message, Producer

HEADERS = {"content-type": "application/cloudevents+json"}


def publish(bootstrap: str, topic: str, path: Path) -> int:
    # For TLS and SASL, add security.protocol and the settings that go with it.
    producer = Producer(
        {
            "bootstrap.servers": bootstrap,
            "acks": "all",
            "enable.idempotence": True,
            "compression.type": "zstd",
        }
    )
    failures: list[KafkaError] = []

    def on_delivery(error: KafkaError | None, _: Message) -> None:
        if error:
            failures.append(error)

    events = [line for line in path.read_bytes().splitlines() if line.strip()]
    # Any key will do. The entity spreads the facts over the partitions.
    keys = [json.loads(event)["data"].get("entity") for event in events]
    for event, key in zip(events, keys, strict=True):
        while len(producer) > 10_000:
            producer.poll(0.1)
        producer.produce(topic, event, key, headers=HEADERS, on_delivery=on_delivery)
    producer.flush()
    if failures:
        sys.exit(
            f"{len(failures)} of {len(events)} events were not acknowledged: {failures[0].str()}"
        )
    return len(events)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    print(f"{publish(sys.argv[1], sys.argv[2], Path(sys.argv[3]))} events acknowledged")
