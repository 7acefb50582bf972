"""The clients under `examples`, in both languages, against the service."""

import json
import shutil
import subprocess
import sys
from collections import Counter
from decimal import Decimal

import pytest

from tests.support import ROOT, logs, scenarios
from tests.support.command import WAIT_S, wait_for
from tests.support.servers import needs
from tests.support.upstream import steps_of, topic_of

pytestmark = pytest.mark.apache_kafka

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module", params=["python", pytest.param("java", marks=needs("mvn"))])
def clients(request, tmp_path_factory):
    """The publisher's command line, and the clearing house's."""
    if request.param == "python":
        return [
            [sys.executable, EXAMPLES / "python" / name]
            for name in ("publisher.py", "clearing_house.py")
        ]
    folder = shutil.copytree(EXAMPLES / "java", tmp_path_factory.mktemp("examples") / "java")
    subprocess.run(
        ["mvn", "-q", "-B", "compile", "dependency:copy-dependencies"], cwd=folder, check=True
    )
    java = [
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        f"{folder}/target/classes:{folder}/target/dependency/*",
    ]
    return [[*java, name] for name in ("Publisher", "ClearingHouse")]


def clear(line, lines_of_output):
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            return sorted(process.stdout.readline().strip() for _ in range(lines_of_output))
        finally:
            process.kill()


def expected_nets(run):
    nets = Counter()
    for posting in scenarios.expected("worked-week")["postings"]:
        if posting["run"] == run:
            nets[posting["participant"]] += Decimal(posting["amount"])
    return nets


def test_a_week_is_published_settled_and_paid_once(
    clients, connected_ledger, upstream, database_url, tmp_path
):
    (publisher, clearing_house), kafka = clients, upstream.kafka
    lines, journal = scenarios.lines_of("worked-week"), tmp_path / "journal.jsonl"
    with connected_ledger.serving() as service:
        service.await_ready()
        for step in steps_of(lines):
            for topic in {topic_of(line) for line in step}:
                (tmp_path / "events").write_bytes(
                    b"\n".join(line for line in step if topic_of(line) == topic)
                )
                subprocess.run(
                    [*publisher, kafka.bootstrap, kafka.topic(topic), tmp_path / "events"],
                    check=True,
                )
        logs.await_decisions(database_url, lines)
        wait_for(lambda: upstream.contents_by_id() == logs.results_by_id(database_url))
    connected_ledger("republish", "--from", 1)

    line = [*clearing_house, kafka.bootstrap, kafka.topic("events"), journal]
    assert clear(line, 2) == ["2022-W10 corrective is paid", "2022-W10 initial is paid"]
    assert clear(line, 2) == [
        "2022-W10 corrective was paid before",
        "2022-W10 initial was paid before",
    ]
    entries = [json.loads(entry) for entry in journal.read_text().splitlines()]
    assert len(entries) == 2
    for entry in entries:
        assert Counter(
            {name: Decimal(net) for name, net in entry["nets"].items()}
        ) == expected_nets(entry["run"])


@pytest.mark.parametrize("fault", ["other content", "to its totals", "to its postings"])
def test_the_clearing_house_pays_nothing_on_a_run_that_is_wrong(clients, upstream, tmp_path, fault):
    def event(number, event_type, **data):
        return json.dumps({"id": f"e-{number}", "type": event_type, "cause": 7, "data": data})

    posting = event(1, "charge.posted", run="initial", participant="A", amount="-1.00")
    statement = event(
        2,
        "statement.issued",
        participant="A",
        net="-2.00" if fault == "to its postings" else "-1.00",
    )
    totals = {
        "postings": 1,
        "statements": 1,
        "charges": "-3.00" if fault == "to its totals" else "-1.00",
    }
    completed = event(
        3,
        "settlement.completed",
        period="2022-W10",
        run="initial",
        credits="0.00",
        chain={},
        **totals,
    )
    again = posting.replace("-1.00", "-9.00") if fault == "other content" else posting
    upstream.create("events")
    producer, topic, journal = (
        upstream.producer(),
        upstream.kafka.topic("events"),
        tmp_path / "journal.jsonl",
    )
    for message in (completed, posting, again, statement):
        producer.produce(topic, message)
    producer.flush()
    line = [*clients[1], upstream.kafka.bootstrap, topic, journal]
    done = subprocess.run(line, capture_output=True, text=True, timeout=WAIT_S)
    assert (done.returncode, done.stdout) == (1, "")
    assert fault in done.stderr
    assert not journal.exists() or not journal.read_text()
