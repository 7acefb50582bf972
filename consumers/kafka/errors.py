"""Kafka's failures, as sentences that name the cause and the place."""

import re

from aiokafka import errors

from ledger.errors import LedgerError

# These pass when a partition has found its new leader.
_PASSING = (
    errors.LeaderNotAvailableError,
    errors.NotLeaderForPartitionError,
    errors.UnknownTopicOrPartitionError,
    errors.GroupCoordinatorNotAvailableError,
    errors.GroupLoadInProgressError,
    errors.NotCoordinatorForGroupError,
)
_NOT_ALLOWED = (errors.TopicAuthorizationFailedError, errors.GroupAuthorizationFailedError)


class KafkaError(LedgerError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"Kafka cannot be used: {cause}")
        self.cause = cause


class PassingError(KafkaError):
    """Worth another try, with fresh metadata."""


class NotAllowedError(KafkaError):
    """An ACL is missing."""


def in_words(error: BaseException) -> str:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(error).__name__.removesuffix("Error")).lower()
    details = " ".join(detail for detail in error.args if isinstance(detail, str))
    return f"{name} ({details})" if details else name


def failure(error: BaseException, action: str, resource: str) -> KafkaError:
    """`action` is named as the ACL that it needs: Read, Write, Describe and so on."""
    if isinstance(error, _NOT_ALLOWED):
        return NotAllowedError(f"this user lacks the ACL {action} on {resource}")
    kind = PassingError if isinstance(error, _PASSING) else KafkaError
    return kind(f"{action} on {resource} failed: {in_words(error)}")


def check(code: int, action: str, resource: str, message: str | None = None) -> None:
    if code:
        error = errors.for_code(code)
        raise failure(
            error(message or ("" if error.errno == code else f"code {code}")), action, resource
        )
