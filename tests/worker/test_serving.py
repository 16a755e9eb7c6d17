"""The worker's ordinary life on real Kafka."""

import json
import time

from tests.support.processes import wait_until
from tests.worker.events import (
    arrival,
    job_ids,
    jobs_by,
    learnt,
    pool,
    reward,
    rewards_seen,
    serve,
    serve_and_reward,
)


def test_a_second_worker_goes_on_where_the_first_stopped(deployment):
    first = deployment.configure(pool()).create_topics().start_worker()
    for slot in range(4):
        serve_and_reward(deployment, arrival(f"early-{slot}", slot=slot, billing=49))
    first.stop()
    before = learnt(deployment)
    assert sum(rewards for _, rewards, _ in before.values()) == 200

    deployment.send("arrivals", arrival("meanwhile", slot=4, billing=99))
    second = deployment.start_worker()
    deployment.settle()

    assignments = deployment.events("assignments")
    assert job_ids(assignments) == ["early-0", "early-1", "early-2", "early-3", "meanwhile"]
    assert jobs_by("slot", assignments) == {0: 50, 1: 50, 2: 50, 3: 50, 4: 100}
    assert len({assignment["id"] for assignment in assignments}) == len(assignments)
    # A worker that had forgotten would split these evenly.
    assert jobs_by("server", (a for a in assignments if a["slot"] == 4))["east"] >= 75
    second.stop()
    for worker in (first, second):
        assert all(worker.logged(event) for event in ("start", "assigned", "restored", "stop"))


def test_three_workers_share_many_pools(deployment):
    names = [f"pool-{number}" for number in range(60)]
    deployment.configure("".join(map(pool, names)), partitions=6).create_topics()
    workers = [deployment.start_worker() for _ in range(3)]

    def shared_out():
        owned = [len(worker.pools()) for worker in workers]
        return min(owned) > 0 and sum(owned) == len(names)

    wait_until(shared_out, "each worker to own some pools")
    arrivals = [arrival(f"{name}/{n}", pool=name, slot=n, outage=4) for n in range(3) for name in names]
    assignments = serve_and_reward(deployment, *arrivals)

    assert job_ids(assignments) == job_ids(arrivals)
    assert jobs_by("pool", assignments) == dict.fromkeys(names, 15)
    assert rewards_seen(deployment) == 15 * len(names)
    assert deployment.records("forwarded") == [], "a pool lives where Java's partitioner puts its name"
    wait_until(
        lambda: sorted(name for w in workers for name in w.pools()) == sorted(names), "every pool, once"
    )


def test_each_server_has_a_topic_and_feedback_has_two(deployment):
    group = deployment.group
    topics = f"""
        topics.assignments = "{group}.{{pool}}.{{server}}"
        topics.feedback = ["{group}.rewards", "{group}.controls"]
    """
    deployment.inputs = ("arrivals", "rewards", "controls", "forwarded")
    deployment.configure(pool(), kafka=topics).create_topics().start_worker()
    deployment.send("arrivals", arrival("T-1", billing=99))
    deployment.settle()

    queues = {server: deployment.records(f"support.{server}") for server in ("east", "west")}
    for server, records in queues.items():
        assert {(r.key().decode(), json.loads(r.value())["server"]) for r in records} == {(server, server)}
    assert sum(json.loads(r.value())["count"] for records in queues.values() for r in records) == 100

    deployment.send("rewards", reward("T-1"))
    deployment.send("controls", {"kind": "server", "pool": "support", "server": "east", "available": False})
    deployment.settle()
    deployment.send("arrivals", arrival(billing=10))
    deployment.settle()
    assert rewards_seen(deployment) == 1
    assert len(deployment.records("support.east")) == len(queues["east"])


def test_the_key_names_the_pool_and_the_timestamp_gives_the_slot(deployment):
    deployment.configure(pool() + pool("video", "slot_seconds = 10")).create_topics().start_worker()
    now = int(time.time())
    deployment.send("arrivals", {"counts": {"billing": 1, "legal": 2}}, key="video", timestamp=now * 1000)
    deployment.settle()

    [assignment], [unassigned] = deployment.events("assignments"), deployment.events("unassigned")
    assert (assignment["pool"], assignment["slot"]) == ("video", now // 10)
    assert (unassigned["type"], unassigned["count"], unassigned["reason"]) == ("legal", 2, "unknown_type")


def test_an_idle_worker_writes_nothing(deployment):
    worker = deployment.configure(pool(extra="slot_seconds = 0.1")).create_topics().start_worker()
    serve_and_reward(deployment, arrival(billing=20))
    serve(deployment, arrival("left-pending"))
    worker.wait_until(lambda: worker.metric("pond_pending_jobs") == 1, "the last commit to show")

    def footprint():
        ends = deployment.ends("assignments", "unassigned", "dead-letters", "state", "forwarded")
        return (
            ends,
            deployment.committed_offsets(),
            worker.metric("pond_commit_seconds_count"),
        )

    before = footprint()
    for _ in range(12):  # Scrapes solve for the regret, which must not cause a write either.
        assert worker.get("/metrics")[0] == 200
        time.sleep(0.5)
    assert footprint() == before
