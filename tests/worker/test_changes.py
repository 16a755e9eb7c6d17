"""What operators do to a running installation: change the configuration, add partitions, roll back."""

import base64
import json
import subprocess
from pathlib import Path

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition

from streamer.state import FORMAT
from tests.support import faults, jars
from tests.support.checker import audit
from tests.support.traffic import pools_toml
from tests.worker.events import (
    arrival,
    headers,
    job_ids,
    jobs_by,
    learnt,
    pool,
    reward,
    reward_for,
    rewards_seen,
    serve,
    serve_and_reward,
)

LOAD = 'constraints.load = { kind = "capacity", limit = 1000 }\n'
SPEND = 'constraints.spend = { kind = "budget", limit = 0, cost = { billing = 2, outage = 2, legal = 2 } }\n'
CO_PARTITIONED = ("arrivals", "feedback", "forwarded", "state")


def restart_with(deployment, pools):
    deployment.workers[-1].stop()
    return deployment.configure(pools).start_worker().wait_ready()


def test_a_new_configuration_keeps_all_that_was_learnt_about_the_rest(deployment):
    old = pool(extra=LOAD, types=("billing", "outage"), servers=("east", "west", "north"))
    deployment.configure(old + pool("video")).create_topics().start_worker()
    serve_and_reward(deployment, arrival(billing=60, outage=60), arrival(pool="video", billing=40))
    pinned = [{"id": server, "type": "billing", "eligible": [server]} for server in ("east", "north")]
    pending = serve(deployment, {"pool": "support", "slot": 0, "jobs": pinned})
    before = learnt(deployment)
    load_on_east = deployment.workers[0].metric("pond_constraint_balance", constraint="load", server="east")

    # A server and a pool go; a server, a type, a constraint and a pool come; the rest change places.
    new = pool(extra=SPEND + LOAD, types=("legal", "outage", "billing"), servers=("south", "west", "east"))
    worker = restart_with(deployment, pool("mail") + new)
    kept = {key: figures for key, figures in before.items() if key[0] == "support" and key[2] != "north"}
    assert len(kept) == 4 and learnt(deployment) == kept
    assert worker.metric("pond_constraint_balance", constraint="load", server="east") == load_on_east

    deployment.send("feedback", *map(reward_for, pending))
    served = serve(deployment, arrival(slot=1, legal=5), arrival(pool="mail", billing=3))
    assert jobs_by("pool", served) == {"support": 5, "mail": 3}
    assert rewards_seen(deployment) == sum(seen for _, seen, _ in kept.values()) + 1
    assert [headers(letter)["reason"] for letter in deployment.scan("dead-letters")] == ["unmatched"]

    # The policy changes, and the pool that went comes back as it was.
    expected = learnt(deployment) | {key: figures for key, figures in before.items() if key[0] == "video"}
    restart_with(deployment, new + 'policy.kind = "paper"\n' + pool("video"))
    assert learnt(deployment) == expected
    assert jobs_by("server", serve(deployment, arrival(pool="video", slot=1, billing=100)))["east"] >= 70


def test_in_a_rolling_change_a_new_pool_is_served_once_every_worker_knows_it(deployment):
    old = deployment.configure(pool()).create_topics().start_worker().wait_ready()
    new = deployment.configure(pool() + pool("video")).start_worker().wait_ready()
    serve_and_reward(deployment, arrival("T-1"))
    old.stop()
    new.wait_until(lambda: len(new.pools()) == 2, "the new worker to own both pools")
    serve_and_reward(deployment, arrival("V-1", pool="video"))
    assert job_ids(deployment.events("assignments")) == ["T-1", "V-1"]
    assert rewards_seen(deployment) == 2


@pytest.mark.long
def test_a_changed_partition_count_is_refused_until_the_state_is_moved(deployment):
    system = faults.System(deployment, seed=10)
    with system.running(workers=1):
        system.workers.pop().stop()  # Traffic goes on, so input waits on the old partitions.
        before = learnt(deployment)
        deployment.grow(7, *CO_PARTITIONED)
        deployment.configure(pools_toml(faults.POOLS), partitions=7)
        state = deployment.ends("state")
        assert "streamer repartition" in deployment.refusal()
        assert deployment.ends("state") == state

        for _ in range(2):  # A second run does no harm.
            moved = deployment.command("repartition")
            assert moved.returncode == 0, moved.stderr
            assert learnt(deployment) == before
        system.add_worker()
        system.add_worker()
        system.wait_recovered()
        system.traffic.drain()
    assert audit(deployment) == []


def test_repartition_is_refused_while_a_worker_runs(deployment):
    deployment.configure(pool()).create_topics().start_worker()
    serve(deployment, arrival("T-1"))
    moved = deployment.command("repartition")
    assert moved.returncode == 1 and "worker" in moved.stderr


def test_partitions_added_under_a_running_worker_lose_nothing(deployment):
    """With no setting: the same refresh of metadata ends a join that has stalled after an outage."""
    worker = deployment.configure(pool()).create_topics().start_worker()
    serve(deployment, arrival("T-1"))
    deployment.grow(3, *CO_PARTITIONED)
    deployment.send("arrivals", arrival("T-2"), partition=0)
    assert worker.wait_exit() == 1 and "partition count" in worker.output

    assert deployment.command("repartition").returncode == 0
    deployment.start_worker()
    deployment.send("feedback", reward("T-1"))
    deployment.settle()
    assert job_ids(deployment.events("assignments")) == ["T-1", "T-2"]
    assert rewards_seen(deployment) == 1


def test_state_whose_offsets_have_expired_is_refused_until_they_are_set(deployment, kafka_jars):
    first = deployment.configure(pool()).create_topics().start_worker()
    serve(deployment, arrival("T-1"))
    first.stop()
    deployment.admin.delete_consumer_groups([deployment.group])[deployment.group].result()
    assert "kafka-consumer-groups" in deployment.refusal()

    topics = [word for topic in deployment.inputs for word in ("--topic", deployment.topic(topic))]
    reset = jars.java(
        "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
        *("--bootstrap-server", deployment.brokers, "--group", deployment.group, *topics),
        *("--reset-offsets", "--to-latest", "--execute"),
    )
    subprocess.run(reset, check=True)
    deployment.start_worker()
    deployment.send("feedback", reward("T-1"))
    serve(deployment, arrival("T-2"))
    assert job_ids(deployment.events("assignments")) == ["T-1", "T-2"]
    assert rewards_seen(deployment) == 1


def test_a_state_topic_of_format_1_is_taken_up(deployment):
    saved = json.loads((Path(__file__).parent / "state-topic-format-1.json").read_text())
    deployment.configure(saved["pools"], partitions=1).create_topics()
    for key, value in saved["records"]:
        deployment.send("state", value and base64.b64decode(value), key=key)
    offsets = ConsumerGroupTopicPartitions(
        deployment.group, [TopicPartition(deployment.topic("arrivals"), 0, 0)]
    )
    deployment.admin.alter_consumer_group_offsets([offsets])[deployment.group].result()
    assert learnt(deployment) == {tuple(key): tuple(figures) for key, figures in saved["learnt"]}

    worker = deployment.start_worker()
    before = rewards_seen(deployment)
    deployment.send("feedback", reward("still-pending"))
    assert jobs_by("server", serve(deployment, arrival(slot=saved["slot"] + 1, billing=20)))["east"] >= 14
    assert rewards_seen(deployment) == before + 1
    worker.stop()


@pytest.mark.parametrize("command", ["run", "inspect", "repartition"])
def test_state_from_a_newer_format_is_refused_and_left_as_it_is(deployment, command):
    first = deployment.configure(pool()).create_topics().start_worker()
    serve(deployment, arrival("T-1"))
    first.stop()
    page = deployment.records("state")[-1]
    assert page.value()[0] == FORMAT
    newer = bytes([FORMAT + 1]) + page.value()[1:]
    deployment.send("state", newer, key=page.key(), partition=page.partition())
    deployment.send("arrivals", arrival("T-2"))
    before = deployment.ends("state", "assignments"), deployment.committed_offsets()

    refused = deployment.command(command)
    assert refused.returncode == 1 and "Traceback" not in refused.stderr
    assert f"format {FORMAT + 1}" in refused.stderr
    assert (
        deployment.ends("state", "assignments"),
        deployment.committed_offsets(),
    ) == before
