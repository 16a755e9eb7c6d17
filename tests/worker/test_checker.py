"""The checker can fail: on workers broken on purpose, it names what is wrong."""

import pytest

from tests.support import faults
from tests.support.checker import audit
from tests.support.processes import wait_until

pytestmark = pytest.mark.long


def run_for_a_while(system):
    wait_until(lambda: system.traffic.slot > 15, "some traffic")
    system.traffic.wait_flowing()


def test_it_notices_lost_jobs(deployment):
    system = faults.System(deployment, seed=1)
    with system.running(workers=1, defect="drops-assignments"):
        run_for_a_while(system)
        system.finish()
    assert "jobs were lost" in str(audit(deployment))


def test_it_notices_jobs_that_come_out_twice(deployment):
    system = faults.System(deployment, seed=1)
    with system.running(workers=1, defect="writes-outside-the-transaction"):
        system.traffic.answering = False
        system.traffic.pause()
        deployment.settle()
        system.workers[0].cue("before_commit", "kill")
        deployment.send("arrivals", {"pool": "chat", "slot": system.traffic.slot, "counts": {"billing": 7}})
        system.workers[0].wait_exit()
        system.add_worker()
        deployment.settle()
    assert "7 jobs came out too often" in str(audit(deployment))


def test_it_does_not_blame_the_worker_for_an_arrival_that_was_written_twice(deployment):
    system = faults.System(deployment, seed=1)
    with system.running(workers=1):
        system.traffic.answering = False
        system.traffic.pause()
        jobs = [{"id": "twice", "type": "billing"}]
        event = {"pool": "chat", "slot": system.traffic.slot, "counts": {"outage": 4}, "jobs": jobs}
        deployment.send("arrivals", event, event)
        system.finish()
    assert audit(deployment) == []


def test_it_notices_state_that_was_not_saved(deployment):
    system = faults.System(deployment, seed=1)
    with system.running(workers=1, defect="stops-saving-state"):
        run_for_a_while(system)
        system.finish()
    problems = str(audit(deployment))
    assert "rewards seen for billing on east is" in problems
    assert "jobs were lost" not in problems


def test_it_notices_feedback_that_is_applied_twice(deployment):
    system = faults.System(deployment, seed=1)
    with system.running(workers=1, defect="forgets-feedback-offsets"):
        run_for_a_while(system)
        system.traffic.pause()
        system.traffic.answer_all()
        system.workers[0].wait_until(lambda: deployment.records("dead-letters"), "feedback to be applied")
        system.workers[0].stop()
        system.add_worker()
        system.finish()
    problems = str(audit(deployment))
    assert "balance of spend" in problems
    assert "dead letters are undeserved" in problems


def test_it_notices_hard_limits_that_are_passed(deployment):
    system = faults.System(deployment, seed=1, with_team=True)
    system.configure(slack=10)
    with system.running(workers=1):
        system.traffic.pause()
        for pool in ["gateway"] * 400 + ["desk"] * 30:
            system.traffic.team.request(pool)
        system.finish()
    problems = str(audit(deployment))
    for limit in ("jobs in 3 places", "in a day's window of 60", "in a second's window of 20"):
        assert limit in problems
    assert "lost" not in problems


def test_it_notices_waiting_jobs_and_held_feedback_that_are_forgotten(deployment):
    system = faults.System(deployment, seed=1, with_team=True)
    with system.running(workers=1):
        system.traffic.answering = False
        system.traffic.pause()
        for _ in range(12):
            system.traffic.team.request("desk")
        deployment.send("reports", {"is": "rating", "to": "gateway", "id": "gateway-late", "thumb": "up"})
        deployment.settle()
        system.workers.pop().stop()
        system.add_worker("forgets-what-waits")
        deployment.send("reports", {"is": "rating", "to": "gateway", "id": "gateway-later", "thumb": "up"})
        system.finish()
    problems = str(audit(deployment))
    for fault in ("jobs of sources were lost", "without their record", "gateway: feedback held is"):
        assert fault in problems
