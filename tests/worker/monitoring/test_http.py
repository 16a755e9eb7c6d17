"""/metrics, /healthz and /readyz of real workers."""

import pytest

from tests.support.processes import wait_until
from tests.worker.events import arrival, jobs_by, pool, serve, serve_and_reward

CONSTRAINTS = """
constraints.load = { kind = "capacity", limit = { east = 6, west = 9 } }
constraints.fair = { kind = "min_share", share = 0.25 }
constraints.spend = { kind = "budget", limit = 30, cost = { billing = 2, outage = 5 } }
"""


def test_the_metrics_equal_sums_over_the_committed_assignments(deployment):
    worker = deployment.configure(pool(extra=CONSTRAINTS)).create_topics().start_worker()
    rewarded = serve_and_reward(deployment, *(arrival(slot=n, billing=9, outage=3) for n in range(10)))
    pending = serve(deployment, *(arrival(slot=n, billing=9, outage=3) for n in range(20, 30)))
    worker.wait_until(lambda: worker.metric("pond_jobs_assigned_total") == 240, "the last commit to show")

    slots, assignments = 30, rewarded + pending
    for server, capacity in {"east": 6, "west": 9}.items():
        jobs = jobs_by("type", (a for a in assignments if a["server"] == server))
        balances = {
            "load": jobs.total() - capacity * slots,
            "fair": 0.25 * 240 - jobs.total(),
            "spend": 2 * jobs["billing"] + 5 * jobs["outage"] - 30 * slots,
        }
        assert worker.metric("pond_jobs_assigned_total", pool="support", server=server) == jobs.total()
        for constraint, balance in balances.items():
            labels = {"pool": "support", "constraint": constraint, "server": server}
            assert worker.metric("pond_constraint_balance", **labels) == pytest.approx(balance)
            assert worker.metric("pond_constraint_violation", **labels) == pytest.approx(max(balance, 0))
            assert worker.metric("pond_virtual_queue", **labels) >= 0

    assert worker.metric("pond_pending_jobs", pool="support") == 120
    assert worker.metric("pond_reward_estimate", type="billing", server="east") > 0.99
    assert worker.metric("pond_reward_estimate", type="billing", server="west") < 0.01
    assert worker.metric("pond_events_total", kind="arrival", outcome="accepted") == 20
    assert worker.metric("pond_events_total", kind="reward", outcome="accepted") == len(rewarded)
    assert worker.metric("pond_arrival_to_commit_seconds_count") > 0
    worker.wait_until(lambda: worker.metric("pond_feasible", pool="support") == 1, "the programme's solution")
    worker.wait_until(lambda: worker.metric("pond_regret", pool="support") is not None, "the regret")
    worker.wait_until(lambda: worker.metric("pond_consumer_lag") == 0, "the lag to clear")


def test_a_pools_series_move_with_the_pool(deployment):
    first = deployment.configure(pool("support") + pool("video")).create_topics().start_worker()
    serve(deployment, arrival(pool="support", billing=7), arrival(pool="video", billing=7))
    first.wait_until(lambda: first.pools() == {"support", "video"}, "both pools to show")

    second = deployment.start_worker()
    wait_until(lambda: len(first.pools()) == len(second.pools()) == 1, "one pool each")
    assert first.pools() | second.pools() == {"support", "video"}
    assert first.metric("pond_jobs_assigned_total") == second.metric("pond_jobs_assigned_total") == 7


def test_a_worker_is_healthy_but_not_ready_while_it_restores(deployment):
    first = deployment.configure(pool()).create_topics().start_worker()
    serve(deployment, arrival(billing=7))
    first.stop()

    worker = deployment.start_worker(program=("tests.support.saboteur", "none"))
    worker.cue("mid_restore", "hold")
    worker.wait_for_cue()
    assert (worker.get("/healthz")[0], worker.get("/readyz")[0], worker.pools()) == (200, 503, set())
    worker.release()
    worker.wait_ready()
    assert (worker.get("/healthz")[0], worker.get("/nothing")[0]) == (200, 404)


def test_metrics_show_committed_work_only(deployment):
    deployment.configure(pool()).create_topics()
    worker = deployment.start_worker(program=("tests.support.saboteur", "none"))
    serve(deployment, arrival(billing=7))
    worker.wait_until(lambda: worker.metric("pond_jobs_assigned_total") == 7, "the first commit to show")

    worker.cue("before_commit", "hold")
    deployment.send("arrivals", arrival(billing=100))
    worker.wait_for_cue()
    assert worker.metric("pond_jobs_assigned_total") == worker.metric("pond_pending_jobs") == 7
    assert worker.metric("pond_events_total", kind="arrival") == 1
    worker.release()
    worker.wait_until(lambda: worker.metric("pond_jobs_assigned_total") == 107, "the second commit to show")
