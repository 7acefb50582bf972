import pytest

from tests.chaos.schedule import SAFEGUARDS, run_schedule


def test_nothing_is_lost_or_doubled_under_faults():
    broken, log = run_schedule(1, ["mid-run", "postgres-crash", "broker-cut", "before-offsets"])
    assert broken == [], log


@pytest.mark.parametrize(
    ("safeguard", "symptom"),
    [("offsets-after-database", "inputs were acknowledged"), ("checkpoint-after-acks", "the clearing house has")],
)
def test_the_harness_fails_without_a_safeguard(safeguard, symptom):
    broken, _ = run_schedule(1, [SAFEGUARDS[safeguard]], safeguard)
    assert symptom in broken[0]
