"""Test your own producers and servers against a real worker; `plugin` has the pytest fixtures."""

from streamer.testing.container import NO_KAFKA, SINGLE_NODE, answers, docker_host, kafka_container
from streamer.testing.installation import Installation
from streamer.testing.processes import LOOPBACK, free_port, is_taken, spawn, wait_until
from streamer.testing.worker import RunningWorker

__all__ = [
    "LOOPBACK",
    "NO_KAFKA",
    "SINGLE_NODE",
    "Installation",
    "RunningWorker",
    "answers",
    "docker_host",
    "free_port",
    "is_taken",
    "kafka_container",
    "spawn",
    "wait_until",
]
