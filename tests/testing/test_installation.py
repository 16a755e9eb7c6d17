"""A production file, taken up by a test."""

import pytest

from streamer import ConfigError
from streamer.testing import Installation

PRODUCTION = """
[kafka]
brokers = "${UNSET_BROKERS}"
group = "${UNSET_GROUP}"
replication = 3
partitions = 1
client."sasl.password" = "${UNSET_PASSWORD}"
schema_registry.url = "${UNSET_REGISTRY}"
topics.assignments = "NAME.{server}"
topics.feedback = ["NAME.ratings", "NAME.invoices"]

[pools.support]
job_types = ["billing"]
servers = ["east", "openai/gpt-4o"]
"""
SOURCE = """
[sources.tickets]
topic = "NAME.tickets"
kind = "arrival"
id = "ticket"
type = "queue"
"""


def written(tmp_path, text, name="desk"):
    (tmp_path / "pond.toml").write_text(text.replace("NAME", name), encoding="utf-16")
    return tmp_path / "pond.toml"


def test_a_production_file_runs_with_no_secret_on_topics_of_the_tests_own(pond, tmp_path):
    site = pond(written(tmp_path, PRODUCTION + SOURCE))
    servers = ["east", "openai/gpt-4o"]
    site.send("arrivals", {"jobs": [{"id": it, "type": "billing", "eligible": [it]} for it in servers]})
    site.send("desk.ratings", b"no JSON")
    site.settle()

    assert sorted(assignment["server"] for assignment in site.events("assignments")) == servers
    assert [assignment["server"] for assignment in site.events("desk.openai-gpt-4o")] == servers[1:]
    assert [rejection["value"] for rejection in site.rejections()] == [b"no JSON"]
    assert site.topic("desk.east") == f"{site.group}.desk.east"
    site.send("desk.tickets", {"ticket": "T-9", "queue": "billing"})
    site.settle()
    assert "T-9" in [assignment["jobs"][0]["id"] for assignment in site.events("assignments")]
    with pytest.raises(LookupError, match=r"desk\.ratings, desk\.invoices"):
        site.send("feedback", {})
    with pytest.raises(LookupError, match="assignments"):
        site.events("asignments")


def test_names_are_kept_on_request_but_nobody_elses_topic_is_touched(deployment, tmp_path):
    path = written(tmp_path, (PRODUCTION + SOURCE).replace("${UNSET_GROUP}", "NAME"), deployment.group)
    with Installation(deployment.brokers, tmp_path) as site:
        assert site.load(path, keep_names=True).topic("arrivals") == deployment.topic("arrivals")
        assert deployment.topic("tickets") in deployment.listing()
    assert deployment.listing() == {}

    deployment.make_topic("ratings", 1)
    with Installation(deployment.brokers, tmp_path) as site, pytest.raises(ConfigError, match="exists"):
        site.load(path, keep_names=True)
    assert list(deployment.listing()) == [deployment.topic("ratings")]


def test_a_source_that_needs_a_registry_is_not_given_productions(kafka, tmp_path):
    path = written(tmp_path, PRODUCTION + SOURCE + 'format = "avro"')
    with Installation(kafka.brokers, tmp_path) as site:
        with pytest.raises(ConfigError, match="registry=URL"):
            site.load(path)
        config = site.load(path, registry="http://127.0.0.1:1").config()
    assert config.kafka.schema_registry == {"url": "http://127.0.0.1:1"}
    assert config.sources["tickets"].topic == f"{site.group}.desk.tickets"
