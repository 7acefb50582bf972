from dataclasses import dataclass


class FaultError(Exception):
    def __init__(self, position: int, reason: str) -> None:
        super().__init__(f"position {position}: {reason}")
        self.position, self.reason = position, reason

    def __reduce__(self) -> tuple[object, ...]:
        return FaultError, (self.position, self.reason)


@dataclass
class Finding:
    """What a check went through, up to its first fault."""

    events: int = 0
    decisions: int = 0
    postings: int = 0
    head_hash: str = ""
    fault: FaultError | None = None

    def as_json(self) -> dict[str, object]:
        fault = self.fault and {"position": self.fault.position, "reason": self.fault.reason}
        return {"ok": self.fault is None, **vars(self), "fault": fault}
