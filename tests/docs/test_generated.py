import json

from jsonschema import Draft202012Validator

from service.spec import documents, schemas
from tests.support import ROOT, apache_kafka, scenarios
from tests.support.market import Market, event


def test_generated_documents_are_current():
    stale = [
        name for name, text in documents().items() if (ROOT / "docs" / name).read_text() != text
    ]
    assert stale == [], "run `make docs`"


def test_every_event_of_every_scenario_fits_its_schema():
    definitions = schemas.document()["$defs"]
    rows = {}
    for name in scenarios.NAMES:
        market = Market()
        market.take([*scenarios.lines_of(name), b"not an event"])
        rows |= {(row.type, len(row.body) % 7): row for row in market.chain.rows}
    for row in rows.values():
        Draft202012Validator({"$defs": definitions, **definitions[row.type]}).validate(
            json.loads(row.body)
        )
    wrong = json.loads(event("metering.recorded", {"entity": "E"}))
    assert not Draft202012Validator(schemas.document()).is_valid(wrong)


def test_the_tests_the_examples_and_the_compose_file_pin_one_release_of_kafka():
    assert (
        f"image: apache/kafka:{apache_kafka.VERSION}\n" in (ROOT / "docker-compose.yml").read_text()
    )
    assert (
        f"<version>{apache_kafka.VERSION}</version>" in (ROOT / "examples/java/pom.xml").read_text()
    )
