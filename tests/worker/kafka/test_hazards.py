"""No setting of a topic blocks a partition or loses records unannounced."""

import pytest
from prometheus_client import CollectorRegistry

from streamer.config import parse_config
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.hazards import hazards_in
from streamer.worker.kafka.watch import TopicWatch
from tests.support.processes import wait_until
from tests.worker.events import arrival, job_ids, pool, serve


@pytest.mark.parametrize(
    ("topic", "setting", "value", "verdict"),
    [
        ("state", "cleanup.policy", "compact", None),
        ("state", "cleanup.policy", "compact,delete", "fatal"),
        ("state", "delete.retention.ms", "600000", "warning"),
        ("assignments", "delete.retention.ms", "600000", None),
        ("dead-letters", "cleanup.policy", "delete,compact", "fatal"),
        ("forwarded", "cleanup.policy", "compact", "fatal"),
        ("assignments", "cleanup.policy", "compact", "warning"),
        ("arrivals", "cleanup.policy", "compact", "warning"),
        ("unassigned", "max.message.bytes", "1000", "fatal"),
        ("arrivals", "max.message.bytes", "1000", None),
        ("state", "unclean.leader.election.enable", "true", "warning"),
        ("assignments", "message.timestamp.before.max.ms", "10", "warning"),
        ("assignments", "message.timestamp.after.max.ms", "3600000", None),
    ],
)
def test_each_setting_is_judged_by_its_topics_use(topic, setting, value, verdict):
    config = parse_config('kafka.brokers = "127.0.0.1:1"\n' + pool())
    hazards = hazards_in({f"pond.{topic}": {setting: value}}, config)
    assert [("fatal" if hazard.is_fatal else "warning") for hazard in hazards] == [verdict] * bool(verdict)
    assert all(word in hazard.sentence for hazard in hazards for word in (topic, setting, value))


def test_dead_letters_that_become_compacted_stop_the_worker_by_name_and_nothing_is_lost(deployment):
    worker = deployment.configure(pool(), partitions=1).create_topics().start_worker().wait_ready()
    deployment.alter("dead-letters", {"cleanup.policy": "compact"})
    deployment.send("arrivals", b"no JSON, and no key", arrival("T-1"))
    assert worker.wait_exit() == 1
    line = deployment.refusal()
    assert f"{deployment.topic('dead-letters')} needs cleanup.policy=delete" in line and line in worker.output

    deployment.alter("dead-letters", {"cleanup.policy": "delete"}).start_worker()
    deployment.settle()
    assert job_ids(deployment.events("assignments")) == ["T-1"]
    assert len(deployment.records("dead-letters")) == 1


def test_a_doubtful_setting_is_announced_and_ends_the_worker_once_it_blocks(deployment):
    deployment.configure(pool()).create_topics().alter("state", {"delete.retention.ms": 600_000})
    worker = deployment.start_worker()
    assert job_ids(serve(deployment, arrival("T-1"))) == ["T-1"]
    worker.wait_until(lambda: worker.metric("pond_topic_hazard", setting="delete.retention.ms"), "the metric")
    (warning,) = worker.logged("topic_hazard")
    assert "delete.retention.ms=86400000" in warning["detail"]

    deployment.alter("assignments", {"message.timestamp.before.max.ms": 0})
    deployment.send("arrivals", arrival(*(f"T-{number}" for number in range(2, 2000))))
    status = worker.wait_exit()
    deployment.alter("assignments", {"message.timestamp.before.max.ms": 60_000})  # it also refuses markers
    assert status == 1
    assert f"{deployment.topic('assignments')} needs message.timestamp" in worker.output.splitlines()[-1]


def test_the_watch_follows_settings_as_they_change_and_sees_state_deleted(deployment):
    cluster = Cluster(deployment.configure(pool()).create_topics().config())
    registry = CollectorRegistry()
    labels = {"topic": deployment.topic("assignments"), "setting": "cleanup.policy"}
    with TopicWatch(lambda: cluster, registry, 0.02) as watch:
        deployment.alter("assignments", {"cleanup.policy": "compact"})
        wait_until(lambda: registry.get_sample_value("pond_topic_hazard", labels) == 1, "the hazard to show")
        deployment.alter("assignments", {"cleanup.policy": "delete"})
        wait_until(lambda: not next(registry.collect()).samples, "the hazard to clear")

        deployment.alter("state", {"cleanup.policy": "delete"}).send("state", b"saved", key="k", partition=0)
        assert not watch.state_is_lost.is_set()
        deployment.delete_records("state", before=1)
        assert watch.state_is_lost.wait(60)
