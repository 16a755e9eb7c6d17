"""Kafka clients with the settings that the guarantees rest on, and their errors in plain words."""

import logging
import re
import time
import warnings
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from streamer.config import KafkaConfig, client_properties
from streamer.errors import ConfigError, Failure
from streamer.worker.kafka.msk import MSK_DEFAULTS, MSK_SETTINGS, signer_for, tokens_for
from streamer.worker.monitoring import logs

Client = TypeVar("Client")
Settings = dict[str, Any]

REQUEST_SECONDS = 10
TRANSACTION_MS = 10_000
SESSION_MS = 6_000  # the least that a broker allows by default; it sets the takeover time
_SECRET_KEY = re.compile(r"password|secret|passphrase|jaas|key\.pem|oauthbearer\.config|token$")
# Errors reach us as errors. Without a logger librdkafka would repeat the fatal ones on standard error.
_SILENT = {"log_level": 0, "logger": logging.Logger("unheard", level=logging.CRITICAL + 1)}
# Closing a producer whose start was cut short has nothing to abort. This would break a log of JSON lines.
warnings.filterwarnings("ignore", "Producer abort_transaction failed during close", RuntimeWarning)

_CONSUMER_DEFAULTS = {
    "session.timeout.ms": SESSION_MS,
    "heartbeat.interval.ms": 250,  # the others learn of a rebalance from their next heartbeat
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 5,  # the default of a second stalls a backlog
    "fetch.error.backoff.ms": 100,
    "queued.min.messages": 30_000,
}
_MEMBER_DEFAULTS = {
    # If the request before a join is lost, as after an outage, librdkafka joins only at its next refresh.
    "topic.metadata.refresh.interval.ms": 5_000,
    "metadata.max.age.ms": 900_000,  # its default, which would otherwise shrink with that
}
_CONSUMER_RULES = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "earliest",
    "isolation.level": "read_committed",
    # `range` gives one worker the same partition numbers of every topic. So does the newer protocol's, but
    # there the broker sets the session timeout, and its default would make a takeover last 45 seconds.
    "group.protocol": "classic",
    "partition.assignment.strategy": "range",
}
_PRODUCER_DEFAULTS = {
    "transaction.timeout.ms": TRANSACTION_MS,
    "partitioner": "murmur2_random",  # the Java client's
    "linger.ms": 20,  # a commit sends at once, whatever this is
    "retry.backoff.ms": 10,
    "queue.buffering.max.messages": 1_000_000,
}

# Leaders and coordinators move, and new ones take a moment to load. librdkafka leaves the retry to us.
_PASSING = (
    KafkaError._TIMED_OUT,
    KafkaError.UNSTABLE_OFFSET_COMMIT,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.UNKNOWN_LEADER_EPOCH,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
)
# These come as failures to authenticate too: a broker that dies in mid-handshake, and MSK's limit on logins.
_NO_FAULT_OF_THE_LOGIN = re.compile("Broker transport failure|Timed out|Disconnected|Too many connects")
# Waiting does not cure these.
_REFUSALS = {
    KafkaError._AUTHENTICATION: "authentication failed",
    KafkaError.SASL_AUTHENTICATION_FAILED: "authentication failed",
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "an ACL on a topic is missing",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "an ACL is missing: Read on the group {group}",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: "no ACL to Write transactional ids {group}-*",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "an ACL on the cluster is missing",
    KafkaError.INVALID_SESSION_TIMEOUT: "the broker refuses this kafka.client session.timeout.ms",
    KafkaError.INVALID_TRANSACTION_TIMEOUT: "the broker refuses this kafka.client transaction.timeout.ms",
    KafkaError.INCONSISTENT_GROUP_PROTOCOL: "the group {group} is in use by another program, or by an import",
    KafkaError.FENCED_INSTANCE_ID: "another worker has the same group.instance.id",
}


def client_settings(kafka: KafkaConfig) -> Settings:
    """The brokers, the login and `[kafka.client]`, for any kind of client."""
    settings = {"bootstrap.servers": kafka.brokers, **_offline_settings(kafka)}
    if kafka.msk_iam:
        return MSK_DEFAULTS | settings | MSK_SETTINGS | {"oauth_cb": tokens_for(kafka.msk_iam)}
    return settings


def _offline_settings(kafka: KafkaConfig) -> Settings:
    properties = client_properties(kafka)
    logs.hide(value for key, value in properties.items() if _SECRET_KEY.search(key))
    return {
        "client.id": "pond-streamer",
        "allow.auto.create.topics": False,
        "reconnect.backoff.max.ms": 1_000,
        "socket.keepalive.enable": True,  # load balancers drop an idle connection without a word
        **({"logger": logs.logger} if "debug" in properties else _SILENT),
        **properties,
    }


def _create(kind: Callable[[Settings], Client], settings: Settings) -> Client:
    try:
        return kind(settings)
    except (KafkaException, TypeError, ValueError) as error:
        cause = error.args[0].str() if isinstance(error, KafkaException) else str(error)
        raise ConfigError(f"kafka.client: {logs.scrubbed(cause)}") from None


def check_settings(kafka: KafkaConfig) -> None:
    """Have librdkafka read `[kafka.client]`, without connecting."""
    if kafka.msk_iam:
        signer_for(kafka.msk_iam)
    # With no SASL, or it would ask the token server for a token.
    offline = {"security.protocol": "SSL"} if _logs_in_by_token(kafka) else {}
    _create(Producer, _PRODUCER_DEFAULTS | _offline_settings(kafka) | offline | {"transactional.id": "check"})


def _logs_in_by_token(kafka: KafkaConfig) -> bool:
    properties = client_properties(kafka)
    mechanism = properties.get("sasl.mechanism") or properties.get("sasl.mechanisms")
    return kafka.msk_iam is not None or mechanism == "OAUTHBEARER"


def _consumer_settings(kafka: KafkaConfig) -> Settings:
    return _CONSUMER_DEFAULTS | client_settings(kafka) | _CONSUMER_RULES | {"group.id": kafka.group}


def new_consumer(kafka: KafkaConfig, on_error: Callable[[KafkaError], None], session_ms: int) -> Consumer:
    """`session_ms` gives way to the file's own setting."""
    session = {} if "session.timeout.ms" in kafka.client else {"session.timeout.ms": session_ms}
    return _create(Consumer, _MEMBER_DEFAULTS | _consumer_settings(kafka) | session | {"error_cb": on_error})


def new_reader(kafka: KafkaConfig, isolation: str = "read_committed") -> Consumer:
    """A consumer that never joins the group."""
    settings = _consumer_settings(kafka) | {"isolation.level": isolation, "error_cb": _ignore}
    settings.pop("group.instance.id", None)
    return _create(Consumer, settings)


def new_group_lock(kafka: KafkaConfig) -> Consumer:
    """A consumer that keeps workers out of the group while it is in it, as they share no assignor."""
    own = {"group.protocol": "classic", "partition.assignment.strategy": "roundrobin", "error_cb": _ignore}
    settings = _MEMBER_DEFAULTS | _consumer_settings(kafka) | own
    settings.pop("group.instance.id", None)
    return _create(Consumer, settings)


def new_producer(kafka: KafkaConfig, transactional_id: str, overrides: Settings | None = None) -> Producer:
    settings = _PRODUCER_DEFAULTS | client_settings(kafka) | (overrides or {})
    return _create(Producer, settings | {"transactional.id": transactional_id, "error_cb": _ignore})


def _ignore(_: KafkaError) -> None:
    """Anything that matters is also raised by the call that it fails."""


def connect(kafka: KafkaConfig) -> AdminClient:
    """An admin client that has reached the cluster. A refusal is reported at once, silence after a wait."""
    seen: list[KafkaError] = []
    admin = _create(AdminClient, client_settings(kafka) | {"error_cb": seen.append})
    deadline = time.monotonic() + REQUEST_SECONDS
    patience = 0.5
    while True:
        try:
            admin.list_topics(timeout=patience)
        except KafkaException:
            admin.poll(0)
            patience *= 1.5
        else:
            return admin
        for error in seen:
            raise_if_refused(error, kafka, is_starting=True)
        if time.monotonic() > deadline:
            causes = [error.str() for error in seen if error.code() != KafkaError._ALL_BROKERS_DOWN]
            suspects = "the token server" if _logs_in_by_token(kafka) else "security.protocol"
            cause = one_line(causes[-1]) if causes else f"no answer; check it, and {suspects}"
            raise Failure(f"cannot reach Kafka at {kafka.brokers}: {cause}")


def warm_up(client: Consumer | Producer, topic: str) -> None:
    """Connect now. librdkafka would otherwise find leaders and coordinators on timers of up to a second."""
    for _ in range(2):  # it drops its bootstrap connection after the first answer
        client.list_topics(topic, timeout=REQUEST_SECONDS)


def raise_if_refused(error: KafkaError, kafka: KafkaConfig, is_starting: bool = False) -> None:
    cause = _REFUSALS.get(error.code())
    if cause == "authentication failed" and not is_starting and _logs_in_by_token(kafka):
        return  # the credentials were good, so the token server is down; librdkafka keeps asking it
    if error.code() == KafkaError._SSL and "certificate" in error.str():
        cause = "a TLS certificate is not trusted"
    if cause and not _NO_FAULT_OF_THE_LOGIN.search(error.str()):
        raise Failure(
            f"Kafka at {kafka.brokers}: {cause.format(group=kafka.group)} ({one_line(error.str())})"
        )


def one_line(text: str) -> str:
    return " ".join(logs.scrubbed(text).split())


@contextmanager
def plain_errors(kafka: KafkaConfig) -> Iterator[None]:
    """For work that is not tried again: any error from Kafka becomes one clear line."""
    try:
        yield
    except KafkaException as error:
        raise_if_refused(error.args[0], kafka)
        raise Failure(f"Kafka at {kafka.brokers}: {one_line(error.args[0].str())}") from None


def within(seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() < deadline


def retried(
    call: Callable[[], Client], keep_trying: Callable[[], bool], codes: Container[int] = _PASSING
) -> Client:
    """Repeat a call while its error may pass. A commit that timed out may have succeeded, and will say so."""
    while True:
        try:
            return call()
        except KafkaException as exception:
            error = exception.args[0]
            passing = error.retriable() or error.code() in codes
            if error.fatal() or error.txn_requires_abort() or not passing or not keep_trying():
                raise
            time.sleep(0.01)
