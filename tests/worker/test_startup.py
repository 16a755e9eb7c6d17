"""Making the topics, and one clear line for each way that a start can fail."""

import socket

from tests.support.deployment import Deployment
from tests.support.processes import LOOPBACK, free_port
from tests.worker.events import arrival, job_ids, pool, serve

TOPICS = ("arrivals", "feedback", "forwarded", "state", "assignments", "unassigned", "dead-letters")


def test_create_topics_makes_them_all_and_may_be_given_again(deployment):
    deployment.configure(pool(), partitions=3)
    for worker in [deployment.start_worker("--create-topics") for _ in range(2)]:
        worker.wait_ready()

    assert {topic: len(deployment.partitions(topic)) for topic in TOPICS} == dict.fromkeys(TOPICS, 3)
    policies = {topic: deployment.settings(topic)["cleanup.policy"] for topic in TOPICS}
    assert policies == dict.fromkeys(TOPICS, "delete") | {"state": "compact"}
    assert job_ids(serve(deployment, arrival("T-1"))) == ["T-1"]


def test_create_topics_follows_an_arrivals_topic_that_exists(deployment):
    deployment.configure(pool(), partitions=None).make_topic("arrivals", partitions=5)
    deployment.start_worker("--create-topics").wait_ready()
    assert {len(deployment.partitions(topic)) for topic in ("feedback", "forwarded", "state")} == {5}


def test_a_missing_topic_is_named_and_not_made(deployment):
    line = deployment.configure(pool()).refusal()
    assert deployment.topic("arrivals") in line and "--create-topics" in line
    assert deployment.listing() == {}


def test_unequal_partition_counts_are_named(deployment):
    deployment.configure(pool(), partitions=2).create_topics().grow(5, "feedback")
    line = deployment.refusal()
    assert deployment.topic("feedback") in line and "partition" in line and "5" in line


def test_a_state_topic_that_would_delete_old_state_is_refused(deployment):
    deployment.configure(pool()).create_topics().alter("state", {"cleanup.policy": "delete"})
    line = deployment.refusal()
    assert deployment.topic("state") in line and "compact" in line


def test_an_unreachable_broker_is_named(tmp_path):
    with socket.socket() as nobody:  # Bound, so no one else has the port; not listening, so it refuses.
        nobody.bind((LOOPBACK, free_port()))
        address = "{}:{}".format(*nobody.getsockname())
        assert address in Deployment(address, tmp_path).configure(pool()).refusal()


def test_a_metrics_port_in_use_is_named(deployment):
    deployment.configure(pool()).create_topics()
    with socket.create_server((LOOPBACK, 0)) as taken:
        address = deployment.environment["POND_LISTEN"] = "{}:{}".format(*taken.getsockname())
        assert address in deployment.refusal()
