"""The ledger's topics, and the settings that they need."""

from collections.abc import Collection
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest

from consumers.kafka.cluster import Cluster, TopicState
from consumers.kafka.errors import KafkaError, NotAllowedError, check
from consumers.kafka.protocol import TOPIC_RESOURCE, SetConfigRequest
from consumers.kafka.settings import EVENTS, MIRROR, REJECTED
from ledger.events.inputs import DECISION_TOPICS, Topic

TIMESTAMP_TYPE, BROKER_TIME = "message.timestamp.type", "LogAppendTime"
DEFAULT_MESSAGE_BYTES = 1_048_588


async def create_missing(cluster: Cluster) -> None:
    """Topics that this user may not see or create are left for whoever needs them to report."""
    names = [*Topic, EVENTS, REJECTED, *([MIRROR] if cluster.keeps_records else [])]
    surveyed = await cluster.survey([cluster.settings.topic(name) for name in names])
    unknown = errors.UnknownTopicOrPartitionError.errno
    missing = [
        _new_topic(cluster, name)
        for name in names
        if surveyed[cluster.settings.topic(name)] == unknown
    ]
    if not missing:
        return
    request = CreateTopicsRequest(missing, int(1000 * cluster.settings.timeout_s / 4), False)
    for name, code, message in (await cluster.ask_any(request)).topic_errors:
        if code not in (
            errors.TopicAlreadyExistsError.errno,
            errors.TopicAuthorizationFailedError.errno,
        ):
            check(code, "Create", f"topic {name}", message)


def _new_topic(cluster: Cluster, name: str) -> tuple[Any, ...]:
    replicas = min(3, len(cluster.brokers))
    configs = {"min.insync.replicas": "2"} if replicas > 2 else {}
    if name in set(Topic):
        configs[TIMESTAMP_TYPE] = BROKER_TIME
    if name == MIRROR:
        configs["retention.ms"] = configs["retention.bytes"] = "-1"
    partitions = 1 if name in (*DECISION_TOPICS, REJECTED, MIRROR) else cluster.settings.partitions
    return cluster.settings.topic(name), partitions, replicas, [], list(configs.items())


async def input_topics(
    cluster: Cluster, wanted: Collection[Topic] = tuple(Topic), *, from_every_broker: bool = False
) -> dict[Topic, TopicState]:
    names = {topic: cluster.settings.topic(topic) for topic in wanted}
    states = await cluster.topics(names.values(), from_every_broker=from_every_broker)
    for topic, name in names.items():
        if topic in DECISION_TOPICS and len(states[name].partitions) > 1:
            raise KafkaError(f"topic {name} must have one partition: its order matters")
    return {topic: states[name] for topic, name in names.items()}


async def insist_on_broker_time(cluster: Cluster) -> None:
    """The order across topics rests on timestamps, so no producer may set its own."""
    if not cluster.has_topic_settings:
        return
    names = [cluster.settings.topic(topic) for topic in Topic]
    for name, timestamp_type in (await _setting(cluster, names, TIMESTAMP_TYPE)).items():
        if timestamp_type == BROKER_TIME:
            continue
        [(code, message, *_)] = (
            await cluster.ask_any(SetConfigRequest(name, TIMESTAMP_TYPE, BROKER_TIME))
        ).resources
        try:
            check(code, "AlterConfigs", f"topic {name}", message)
        except KafkaError as error:
            raise KafkaError(
                f"topic {name} needs {TIMESTAMP_TYPE}={BROKER_TIME}, and {error.cause}"
            ) from None
        structlog.get_logger().warning(
            "topic_mended", topic=name, setting=f"{TIMESTAMP_TYPE}={BROKER_TIME}"
        )


async def warn_of_risky_settings(cluster: Cluster) -> None:
    """These are the operator's to choose, and each weakens a promise."""
    if not cluster.has_topic_settings:
        return
    log = structlog.get_logger()
    inputs = [cluster.settings.topic(topic) for topic in Topic]
    for topic, policy in (await _setting(cluster, inputs, "cleanup.policy")).items():
        if "compact" in policy:
            risk = "compaction drops unread events without a trace"
            log.warning("risky_setting", topic=topic, setting=f"cleanup.policy={policy}", why=risk)
    for setting in ("retention.ms", "retention.bytes"):
        for topic, limit in (
            await _setting(cluster, [cluster.settings.topic(MIRROR)], setting)
        ).items():
            if limit != "-1":
                risk = "a backup that is older than the mirror cannot be rolled forward"
                log.warning("risky_setting", topic=topic, setting=f"{setting}={limit}", why=risk)


async def largest_batch(cluster: Cluster, topic: str) -> int | None:
    """The topic's `max.message.bytes`, if this user may know it."""
    if not cluster.has_topic_settings:
        return DEFAULT_MESSAGE_BYTES
    try:
        return int((await _setting(cluster, [topic], "max.message.bytes"))[topic])
    except NotAllowedError:
        return None


async def _setting(cluster: Cluster, topics: list[str], setting: str) -> dict[str, str]:
    async def attempt() -> dict[str, str]:
        request = DescribeConfigsRequest(
            [(TOPIC_RESOURCE, topic, [setting]) for topic in topics], False
        )
        values = {}
        for code, message, _, topic, entries in (await cluster.ask_any(request)).resources:
            check(code, "DescribeConfigs", f"topic {topic}", message)
            [(_, values[topic], *_)] = entries
        return values

    return await cluster.retrying(attempt)
