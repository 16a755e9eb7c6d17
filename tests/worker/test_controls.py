"""Hard limits, outages and budgets survive a restart, and looking at them disturbs nothing."""

import json

from tests.support import faults
from tests.support.checker import audit
from tests.worker.events import arrival, jobs_by, pool, serve

LIMITED = """
constraints.load = { kind = "capacity", limit = 10, max_excess = 5 }
"""
PREPAID = """
[pools.video.constraints.spend]
kind = "budget"
shared = true
limit = 0
max_excess = 0
cost = { billing = 2, outage = 2 }
"""


def control(kind, pool, **fields):
    return {"kind": kind, "pool": pool, **fields}


def test_controls_survive_a_restart(deployment):
    pools = pool("support", LIMITED) + pool("video", PREPAID) + pool("mail", PREPAID.replace("video", "mail"))
    first = deployment.configure(pools).create_topics().start_worker()
    serve(deployment, *(arrival(pool=name) for name in ("support", "video", "mail")))
    lump_sum = control("budget", "video", constraint="spend", add=100, id="invoice-1")
    deployment.send(
        "feedback",
        control("server", "support", server="west", available=False),
        control("budget", "support", constraint="load", limit={"east": 3}),
        control("budget", "mail", constraint="spend", add=1000, over_slots=100),
        lump_sum,
    )
    deployment.settle()
    before = serve(deployment, arrival(slot=1, billing=100), arrival(pool="video", slot=1, billing=20))
    assert jobs_by("pool", before) == {"support": 3 + 5, "video": 20}
    first.stop()

    second = deployment.start_worker()
    deployment.send("feedback", lump_sum)
    deployment.settle()
    after = serve(deployment, arrival(slot=2, billing=100), arrival(pool="video", slot=2, billing=100))
    # West is still out, and east still has its backlog and its new limit. The sum was granted once.
    assert jobs_by("server", (a for a in after if a["pool"] == "support")) == {"east": 3}
    assert jobs_by("pool", after)["video"] == 100 / 2 - 20
    assert jobs_by("reason", deployment.events("unassigned")) == {"limit_reached": 92 + 97 + 70}
    assert second.metric("pond_constraint_limit", pool="mail") == 1000 / 100

    deployment.send("feedback", control("server", "support", server="west", available=True))
    deployment.settle()
    assert jobs_by("server", serve(deployment, arrival(slot=3, billing=100))) == {"east": 3, "west": 10 + 5}


def test_inspect_does_not_disturb_the_workers(deployment):
    system = faults.System(deployment, seed=5)
    with system.running(workers=1):
        [worker] = system.workers
        inspected = deployment.command("inspect", "--json")
        system.finish()

    assert inspected.returncode == 0, inspected.stderr
    assert all(name in json.dumps(json.loads(inspected.stdout)) for name in faults.POOLS)
    assert len(worker.logged("assigned")) == 1
    assert worker.logged("revoked") == worker.logged("recovering") == []
    assert audit(deployment) == []
