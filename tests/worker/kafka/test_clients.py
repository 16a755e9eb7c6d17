"""Any producer works, wherever it puts its records."""

import subprocess

from tests.support import faults, jars
from tests.support.checker import audit
from tests.support.processes import wait_until


def forwarded(deployment):
    return [record.value() for record in deployment.scan("forwarded")]


def start_clocks(deployment, system):
    """Forwarding may reorder arrivals, and the checker needs to know which one a pool saw first."""
    deployment.send("arrivals", *({"pool": pool, "slot": 0, "counts": {}} for pool in system.traffic.pools))


def test_arrivals_from_the_java_client_and_feedback_from_librdkafkas_default_partitioner(
    deployment, kafka_jars
):
    system = faults.System(deployment, seed=2)
    command = jars.java(
        "org.apache.kafka.tools.ConsoleProducer",
        *("--bootstrap-server", deployment.brokers, "--topic", deployment.topic("arrivals")),
        *("--reader-property", "parse.key=true", "--command-property", "linger.ms=5"),
    )
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as java:
        system.traffic.send_arrival = lambda key, value: java.stdin.write(f"{key}\t{value}\n")
        system.traffic.send_feedback = system.traffic.sender("feedback", partitioner="consistent_random")
        with system.running(workers=2):
            wait_until(lambda: forwarded(deployment), "feedback to be forwarded")
            faults.kill(system, "before_commit")
            system.traffic.pause()
            java.stdin.close()
            assert java.wait() == 0
            system.finish()

    assert audit(deployment) == []
    assert not any(b'"counts"' in value for value in forwarded(deployment)), "Java's keys are already at home"


def test_arrivals_and_feedback_with_no_key(deployment):
    system = faults.System(deployment, seed=3)
    system.traffic.send_arrival = system.traffic.sender("arrivals", keyed=False)
    system.traffic.send_feedback = system.traffic.sender("feedback", keyed=False)
    start_clocks(deployment, system)
    system.add_worker()
    deployment.settle()
    with system.running(workers=1):
        wait_until(lambda: forwarded(deployment), "records to be forwarded")
        faults.kill(system, "before_commit")
        system.traffic.drain()

    assert audit(deployment) == []
    assert any(b'"counts"' in value for value in forwarded(deployment))
