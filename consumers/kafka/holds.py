"""Why a partition cannot be read on.

A held partition holds every decision, and is never skipped silently.
"""

from enum import StrEnum

import msgspec
from aiokafka import TopicPartition

from consumers.kafka.cluster import name_of

_WAY_OUT = (
    "Follow the manual's steps for lost input, which end with starting the service with "
    "--accept-lost"
)


class Reason(StrEnum):
    OPEN_TRANSACTION = "open_transaction"
    UNREPLICATED = "unreplicated"
    UNREADABLE = "unreadable"
    LOST = "offsets_lost"


class Hold(msgspec.Struct, frozen=True):
    topic: str
    partition: int
    reason: Reason
    cause: str
    loss: str | None = None  # the name under which an operator accepts it


def _hold(partition: TopicPartition, reason: Reason, cause: str, loss: str | None = None) -> Hold:
    return Hold(
        partition.topic,
        partition.partition,
        reason,
        f"{cause}. {_WAY_OUT} {loss}" if loss else cause,
        loss,
    )


def open_transaction(partition: TopicPartition, offset: int) -> Hold:
    cause = (
        f"{name_of(partition)} waits for a transaction that a producer has held open since offset "
        f"{offset}"
    )
    return _hold(partition, Reason.OPEN_TRANSACTION, cause)


def unreplicated(partition: TopicPartition, offset: int) -> Hold:
    return _hold(
        partition,
        Reason.UNREPLICATED,
        f"{name_of(partition)} waits for offset {offset} to be replicated",
    )


def unreadable(partition: TopicPartition, offset: int, error: str) -> Hold:
    return _hold(
        partition,
        Reason.UNREADABLE,
        f"the batch at {name_of(partition)}@{offset} cannot be read: {error}",
    )


def deleted_unread(partition: TopicPartition, offset: int, beginning: int) -> Hold:
    cause = (
        f"offsets {offset} to {beginning - 1} of {name_of(partition)} were deleted before they "
        "were read"
    )
    return _hold(partition, Reason.LOST, cause, f"{name_of(partition)}@{beginning}")


def cut_back(partition: TopicPartition, offset: int) -> Hold:
    cause = (
        f"{name_of(partition)} no longer holds what was read up to offset {offset}, so Kafka has "
        "lost records"
    )
    return _hold(partition, Reason.LOST, cause, f"{name_of(partition)}@{offset}")


def created_again(partition: TopicPartition, topic_id: str) -> Hold:
    cause = (
        f"topic {partition.topic} was deleted and created again, so whatever was unread on it is "
        "lost"
    )
    return _hold(partition, Reason.LOST, cause, f"{partition.topic}@{topic_id}")
