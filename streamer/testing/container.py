"""One Kafka broker from Apache's image, through testcontainers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from streamer.errors import missing_extra
from streamer.testing.processes import LOOPBACK, free_port, wait_until

KAFKA_VERSION = "4.2.2"
NO_KAFKA = (
    "The `pond` fixture needs Kafka: start a Docker engine, or give a broker's address with "
    "--pond-brokers HOST:PORT or POND_TEST_BROKERS."
)
# Timeouts that bear on the guarantees keep Kafka's defaults.
SINGLE_NODE: dict[str, object] = {
    "node.id": 1,
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 2,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.backoff.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 16 << 20,
}
_CLIENT_PORT = 9092


def docker_host() -> str | None:
    """Where a container's ports can be reached, or None if no Docker engine answers."""
    try:
        from docker.errors import DockerException  # type: ignore[import-untyped]
        from testcontainers.core.docker_client import DockerClient
    except ImportError:
        raise missing_extra("testing", "Kafka in a container") from None
    try:
        engine = DockerClient(timeout=5)
        with closing(engine.client):
            engine.client.ping()
            return LOOPBACK if engine.host() == "localhost" else engine.host()
    except (DockerException, OSError):
        return None


def image_environment(address: str) -> dict[str, str]:
    """For a broker that clients reach at `address`. It talks to itself on listeners of its own."""
    settings = SINGLE_NODE | {
        "listeners": f"OUTSIDE://0.0.0.0:{_CLIENT_PORT},INSIDE://{LOOPBACK}:9094,CONTROLLER://{LOOPBACK}:9093",
        "advertised.listeners": f"OUTSIDE://{address},INSIDE://{LOOPBACK}:9094",
        "listener.security.protocol.map": "OUTSIDE:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "INSIDE",
        "controller.quorum.voters": f"1@{LOOPBACK}:9093",
    }
    variables = {f"KAFKA_{key.upper().replace('.', '_')}": str(value) for key, value in settings.items()}
    return variables | {"CLUSTER_ID": "cG9uZC1zdHJlYW1lci0wMQ"}


@contextmanager
def kafka_container(host: str, version: str = KAFKA_VERSION) -> Iterator[str]:
    """Yields the broker's address. `host` is what `docker_host` gave."""
    from testcontainers.core.container import DockerContainer

    port = free_port()  # chosen first, since the broker must be told what to advertise
    brokers = f"{host}:{port}"
    container = DockerContainer(f"apache/kafka:{version}", env=image_environment(brokers))
    ports: dict[str, Any] = container.ports  # `with_bind_ports` would listen on every interface
    ports[f"{_CLIENT_PORT}/tcp"] = (LOOPBACK, port) if host == LOOPBACK else port
    with container:
        try:
            wait_until(lambda: answers(brokers), f"the Kafka container to answer at {brokers}", timeout=180)
        except TimeoutError as error:
            error.add_note(b"".join(container.get_logs()).decode(errors="replace")[-3000:])
            error.add_note("If the tests themselves run in a container, set TESTCONTAINERS_HOST_OVERRIDE.")
            raise
        yield brokers


def answers(brokers: str, settings: dict[str, Any] | None = None) -> bool:
    admin = AdminClient({"bootstrap.servers": brokers, "log_level": 0, **(settings or {})})
    try:
        return bool(admin.list_topics(timeout=1).brokers)
    except KafkaException:
        return False
