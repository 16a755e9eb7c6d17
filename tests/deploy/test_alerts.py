"""The alert rules, through promtool, and their runbook."""

import re

import pytest

from tests.deploy.files import DEPLOY, ROOT, RULES, prometheus_tool, read_yaml, run

CASES = DEPLOY / "prometheus/alerts.test.yml"
ALERTS = {rule["alert"]: rule for rule in RULES if "alert" in rule}


def test_prometheus_accepts_its_configuration_and_finds_the_rules():
    output = run(prometheus_tool("promtool"), "check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert f"{len(RULES)} rules found" in output


def test_rules_pass_their_cases():
    assert "SUCCESS" in run(prometheus_tool("promtool"), "test", "rules", CASES)


@pytest.mark.parametrize("alert", ALERTS)
def test_alert_has_a_case_that_fires_and_one_that_is_quiet_through_a_restart(alert):
    outcomes = {
        (any("exp_alerts" in check for check in case["alert_rule_test"]), "through a restart" in case["name"])
        for case in read_yaml(CASES)["tests"]
        if case["alert_rule_test"][0]["alertname"] == alert
    }
    assert outcomes == {(True, False), (False, True)}


def test_runbook_has_an_entry_for_each_alert_and_no_other():
    assert re.findall(
        r"^## (Pond\w+)$", (ROOT / "docs/reference/alerts.md").read_text(), re.MULTILINE
    ) == list(ALERTS)
    for name, rule in ALERTS.items():
        assert rule["annotations"]["runbook"] == f"docs/reference/alerts.md#{name.lower()}"
