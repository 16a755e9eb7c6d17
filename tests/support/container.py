"""The same Kafka from Apache's image, through testcontainers, for machines with a Docker engine."""

import contextlib

import docker
from testcontainers.core.container import DockerContainer

from tests.support import jars
from tests.support.broker import SINGLE_NODE, answers
from tests.support.processes import LOOPBACK, free_port, wait_until


def available():
    try:
        with contextlib.closing(docker.from_env(timeout=5)) as engine:
            return engine.ping()
    except (docker.errors.DockerException, OSError):
        return False


class ContainerBroker:
    """Use as `with ContainerBroker() as kafka:`; clients connect to `kafka.brokers`."""

    def __init__(self):
        port = free_port()
        self.brokers = f"{LOOPBACK}:{port}"
        # The port is the same inside and out, so the broker can reach itself at its advertised address.
        settings = {
            **SINGLE_NODE,
            "listeners": f"PLAINTEXT://:{port},CONTROLLER://{LOOPBACK}:9093",
            "advertised.listeners": f"PLAINTEXT://{self.brokers}",
            "controller.quorum.voters": f"1@{LOOPBACK}:9093",
        }
        environment = {
            f"KAFKA_{key.upper().replace('.', '_')}": str(value) for key, value in settings.items()
        }
        self._container = DockerContainer(f"apache/kafka:{jars.VERSION}", env=environment)
        self._container.ports[f"{port}/tcp"] = (LOOPBACK, port)  # with_bind_ports() binds every interface.

    def __enter__(self):
        with contextlib.ExitStack() as on_failure:
            on_failure.enter_context(self._container)
            wait_until(lambda: answers(self.brokers), "the Kafka container to start", timeout=180)
            on_failure.pop_all()
        return self

    def __exit__(self, *_):
        self._container.stop()
