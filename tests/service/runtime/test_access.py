"""A broker with mutual TLS, SASL and ACLs.

Each role gets the ACLs that the operator's guide lists.
"""

import re
import uuid
from pathlib import Path

import pytest
import trustme
from confluent_kafka.admin import (
    AclBinding,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from ledger.events.inputs import Topic
from tests.service.runtime.week import WORKED
from tests.support import ROOT, logs, scenarios
from tests.support.command import wait_for
from tests.support.upstream import topic_of

pytestmark = pytest.mark.apache_kafka

GUIDE = ROOT / "docs" / "operating" / "kafka.md"
PASSWORD = "k4fka-secret"
FILE = scenarios.path_of("worked-week")


def allow(upstream, user, operation, resource, kind="topic"):
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", operation)
    binding = AclBinding(kind, resource, "literal", f"User:{user}", "*", name, "allow")
    upstream.admin.create_acls([binding])[binding].result()


def allow_as_the_guide_says(upstream, user, role):
    rows = re.findall(rf"^\| {role} \| (.+) \| (.+) \| .+ \|$", GUIDE.read_text(), re.MULTILINE)
    assert rows
    for resources, operations in rows:
        topics = [
            *re.findall(r"`settlement\.(\w+)`", resources),
            *(Topic if "input topics" in resources else ()),
        ]
        for operation in operations.split(", "):
            for topic in topics:
                allow(upstream, user, operation, upstream.kafka.topic(topic))
            if "group" in resources:
                allow(upstream, user, operation, upstream.kafka.group, "group")


@pytest.fixture
def user(connected_ledger, upstream, brokers):
    """The command logs in as this user, who has no ACL yet."""
    name, folder = f"user-{uuid.uuid4().hex[:8]}", Path(brokers.folder)
    for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
        credential = UserScramCredentialUpsertion(
            name, ScramCredentialInfo(mechanism, 4096), PASSWORD.encode()
        )
        upstream.admin.alter_user_scram_credentials([credential])[name].result()
    connected_ledger.configure(
        kafka_bootstrap=brokers.secure_bootstrap,
        kafka_ca_file=folder / "ca.pem",
        kafka_cert_file=folder / "client.pem",
        kafka_username=name,
        kafka_password=PASSWORD,
    )
    return name


@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-256", "SCRAM-SHA-512", "PLAIN"])
def test_write_on_metering_is_enough_to_publish_metering(
    connected_ledger, upstream, user, mechanism
):
    upstream.create_inputs()
    connected_ledger.configure(kafka_sasl_mechanism=mechanism)
    if mechanism == "PLAIN":
        connected_ledger.configure(
            kafka_username=(user := "plain"), kafka_password="plain-password"
        )
    allow(upstream, user, "Write", upstream.kafka.topic("metering"))
    metering = [line for line in WORKED if topic_of(line) == "metering"]
    (connected_ledger.folder / "metering.jsonl").write_bytes(b"\n".join(metering))
    connected_ledger("publish", "metering.jsonl")
    assert sorted(record.value() for record in upstream.records("metering")) == sorted(metering)
    assert re.search(
        r"lacks the ACL \w+ on topic \S+participants",
        connected_ledger("publish", FILE, status=1).stderr,
    )


def test_a_refused_login_names_its_cause_and_no_secret(connected_ledger, user, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    connected_ledger.configure(log_level="debug")
    right = dict(connected_ledger.env)
    for wrong, cause in (
        (
            {"kafka_password": "k4fka-wrong"},
            f"refused the user name '{user}' or its SCRAM-SHA-512 password",
        ),
        ({"kafka_ca_file": "other.pem"}, "certificate verify failed"),
        ({"kafka_cert_file": ""}, "TLS"),
    ):
        connected_ledger.env = dict(right)
        connected_ledger.configure(**wrong)
        done = connected_ledger("publish", FILE, status=1)
        assert cause in done.stderr.splitlines()[-1]
        assert "k4fka" not in done.stdout + done.stderr


def test_the_service_works_with_the_acls_of_the_guide(
    connected_ledger, upstream, user, database_url
):
    upstream.create_inputs({"message.timestamp.type": "CreateTime"})
    for topic in ("events", "rejected", "mirror"):
        upstream.create(topic)
    with connected_ledger.serving() as service:
        service.await_cause("lacks the ACL")
        allow_as_the_guide_says(upstream, user, "Service")
        service.await_cause("needs message.timestamp.type=LogAppendTime", "AlterConfigs")
        allow_as_the_guide_says(upstream, user, "Service, to set topics up")
        service.await_ready()
        upstream.publish(WORKED)
        wait_for(upstream.is_consumed)
        wait_for(lambda: upstream.contents_by_id() == logs.results_by_id(database_url))
    assert logs.types(database_url).count("settlement.completed") == 2
