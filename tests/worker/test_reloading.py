"""Changes under running workers: another configuration, and other workers."""

import os
import signal

import pytest

from streamer.config import parse_config
from streamer.worker.reloading import needing_restart
from tests.dispatch.pools import HEAD
from tests.worker.events import arrival, job_ids, jobs_by, pool, reward, rewards_seen, serve


def after(worker, event, change):
    """The next such log line."""
    seen = len(worker.logged(event))
    change()
    return worker.wait_until(lambda: worker.logged(event)[seen:], f"the line {event}")[0]


def test_a_good_file_is_taken_up_and_a_bad_one_is_refused(deployment):
    queues = f'topics.assignments = "{deployment.topic("assignments")}"\n'
    deployment.configure(pool() + pool("video"), kafka=queues).make_topic("requests", 3)
    worker = deployment.start_worker("--create-topics").wait_ready()
    serve(deployment, arrival("a"), arrival("b", pool="video"))

    def rewrite(pools, kafka=queues):
        return lambda: deployment.configure(pools, kafka=kafka)

    line = after(worker, "reload_refused", rewrite(pool(extra="sevrers = 1")))
    assert 'unknown key "sevrers"' in line["detail"]
    assert worker.metric("pond_config_refused") == 1
    assert job_ids(serve(deployment, arrival("c", pool="video"))) == ["c"]

    def hang_up():
        deployment.configure(pool(), kafka='client."client.id" = "other"')
        os.kill(worker.pid, signal.SIGHUP)

    assert "a change of kafka.client needs a restart" in after(worker, "reload_refused", hang_up)["detail"]

    pools = pool(servers=["east", "west", "north"]) + pool("video")
    own_queue = queues + f'topics.by_server.north = "{deployment.topic("north")}"'
    assert after(worker, "restored", rewrite(pools, own_queue))["kept"] == 1
    assert (len(worker.logged("assigned")), worker.metric("pond_config_refused")) == (1, 0)
    serve(deployment, arrival(billing=90))
    assert jobs_by("server", deployment.events("north"))["north"] > 0

    source = f'[sources.it]\ntopic = "{deployment.topic("requests")}"\npool = "video"\nid = "id"\ntype = "t"'
    assert after(worker, "restored", rewrite(pools + source, own_queue))["kept"] == 2
    deployment.inputs = (*deployment.inputs, "requests")
    deployment.send("requests", {"id": "d", "t": "billing"})
    deployment.send("feedback", reward("a"), *(reward(job, "video") for job in "bcd"))
    deployment.settle()
    assert (rewards_seen(deployment), worker.logged("recovering")) == (4, [])


def test_pools_stay_in_memory_unless_another_worker_wrote_them(deployment):
    deployment.configure(pool() + pool("video")).create_topics()
    stayer = deployment.start_worker().wait_ready()
    serve(deployment, arrival("a"), arrival("a", pool="video"))

    line = after(stayer, "restored", deployment.start_worker)
    assert (line["pools"], line["kept"]) == (1, 1)
    visitor = deployment.workers[-1].wait_ready()
    serve(deployment, arrival("b"), arrival("b", pool="video"))
    line = after(stayer, "restored", visitor.stop)
    assert (line["pools"], line["kept"], line["pending"]) == (2, 1, 4)

    deployment.send("feedback", *(reward(job, name) for job in "ab" for name in ("support", "video")))
    deployment.settle()
    assert (rewards_seen(deployment), stayer.logged("recovering")) == (4, [])


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        ('commit_interval_ms = 5\ntopics.unassigned = "u"\nschema_registry.url = "http://r"', []),
        (
            'topics.feedback = "f"\n[metrics]\nlisten = "127.0.0.1:1"',
            ["kafka.topics.feedback", "metrics.listen"],
        ),
    ],
)
def test_what_needs_a_restart(change, keys):
    old, new = (parse_config(f'[kafka]\nbrokers = "x"\n{more}{HEAD}') for more in ("", change))
    assert needing_restart(old, new) == keys
