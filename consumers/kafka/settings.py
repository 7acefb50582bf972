"""Where Kafka is, and what the ledger's topics are called."""

from dataclasses import dataclass, field
from typing import Any

EVENTS = "events"
REJECTED = "rejected"
MIRROR = "mirror"


@dataclass(frozen=True)
class KafkaSettings:
    bootstrap: str  # host:port, or several with commas between
    group: str = "settlement-ledger"
    prefix: str = "settlement"
    partitions: int = 4
    session_timeout_ms: int = 10_000
    clock_skew_ms: int = 100
    timeout_s: float = 30
    # TLS and SASL, as aiokafka's keyword arguments.
    security: dict[str, Any] = field(default_factory=dict, repr=False)

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    @property
    def addresses(self) -> list[str]:
        return self.bootstrap.replace(",", " ").split()

    @property
    def connection(self) -> dict[str, Any]:
        # A third of the deadline for each request leaves time to try another broker.
        timeout_ms = int(1000 * self.timeout_s / 3)
        return {"client_id": "settlement-ledger", "request_timeout_ms": timeout_ms, **self.security}
