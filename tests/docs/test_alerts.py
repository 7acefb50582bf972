"""The alert rules, checked by Prometheus's own promtool."""

import json
import re
import subprocess

from tests.support import ROOT
from tests.support.servers import needs

RULES = ROOT / "docs" / "operating" / "alerts.yml"
HEALTHY = {
    'up{job="settlement-ledger"}': "1x40",
    "ledger_offsets_lost": "0x40",
    "ledger_reader": "1x40",
    "ledger_consumer_lag": "0 50000 0x38",
    "ledger_restored_rows_total": "0x40",
    "ledger_late_records_total": "0x40",
    "ledger_log_position": "1+1x40",
    'ledger_rejections_total{code="old"}': "5x40",
    'ledger_failing{part="kafka"}': "_x29 1 stale",  # too short to matter
}
TROUBLES = [
    ("LedgerDown", 'up{job="settlement-ledger"}', "1x20 0x20"),
    ("LedgerPartFailing", 'ledger_failing{part="outbox"}', "_x25 1x15"),
    ("LedgerOffsetsLost", "ledger_offsets_lost", "0x29 1"),
    ("LedgerPartitionHeld", 'ledger_partition_held{reason="open_transaction"}', "_x20 1x20"),
    ("LedgerHasNoReader", "ledger_reader", "1x20 0x20"),
    ("LedgerFallingBehind", "ledger_consumer_lag", "20000x40"),
    ("LedgerRolledForward", "ledger_restored_rows_total", "0x25 7x15"),
    ("LedgerRolledForward", "ledger_restored_rows_total", "_x25 7x15"),
    ("LedgerOutputReplaced", "ledger_outputs_replaced_total", "0x25 1x15"),
    ("LedgerLateRecords", "ledger_late_records_total", "0x25 1x15"),
    ("LedgerInputTurnedDown", 'ledger_rejections_total{code="old"}', "5x25 6x15"),
    ("LedgerInputTurnedDown", 'ledger_rejections_total{code="new"}', "_x25 1x15"),
]


def case(series, firing):
    samples = [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in firing]
    query = 'count by (alertname) (ALERTS{alertstate="firing"})'
    return {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [{"expr": query, "eval_time": "30m", "exp_samples": samples}],
    }


@needs("promtool")
def test_each_alert_fires_on_its_trouble_and_none_on_a_healthy_service(tmp_path):
    assert {alert for alert, _, _ in TROUBLES} == set(
        re.findall(r"alert: (\w+)", RULES.read_text())
    )
    cases = [
        case(HEALTHY, []),
        *(case(HEALTHY | {name: values}, [alert]) for alert, name, values in TROUBLES),
    ]
    (tmp_path / "cases.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": cases}))
    for arguments in (["check", "rules", RULES], ["test", "rules", tmp_path / "cases.yml"]):
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@needs("promtool")
def test_the_service_has_every_metric_that_the_rules_name(connected_ledger):
    with connected_ledger.serving() as service:
        service.await_ready()
        metrics = service.request("GET", "/metrics").text
    assert set(re.findall(r"ledger_\w+", RULES.read_text())) <= set(
        re.findall(r"# TYPE (\w+)", metrics)
    )
    assert (
        subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True).returncode == 0
    )
