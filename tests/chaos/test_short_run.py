import pytest

from tests.chaos.faults import SAFEGUARDS
from tests.chaos.schedule import Schedule

pytestmark = pytest.mark.apache_kafka


def test_nothing_is_lost_or_doubled_under_faults(brokers):
    broken, log = Schedule(1, brokers.bootstrap).run(
        ["mid-mirror", "before-commit", "postgres-crash", "mid-run"]
    )
    assert broken == [], log


@pytest.mark.parametrize(
    ("safeguard", "symptom"),
    [
        ("offsets-with-rows", "inputs were acknowledged"),
        ("checkpoint-after-acks", "the clearing house has"),
    ],
)
def test_the_harness_fails_without_a_safeguard(brokers, safeguard, symptom):
    broken, _ = Schedule(1, brokers.bootstrap, removed_safeguard=safeguard).run(
        [SAFEGUARDS[safeguard]]
    )
    assert symptom in broken[0]
