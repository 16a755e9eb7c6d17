"""The `[kafka]` table: default topic names, the environment, and the settings that must not change."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from msgspec import Meta

from streamer.config.environment import expand
from streamer.config.pools import PoolConfig
from streamer.errors import ConfigError
from streamer.text import Section, Text, child, shown

_TOPIC_NAME = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")
_TOPIC_KEYS = ("arrivals", "feedback", "assignments", "unassigned", "dead_letters", "state", "forwarded")

# The values that each property may be given. Any other would let a job be lost or doubled.
_GUARDED = {
    "acks": {"all", "-1"},
    "request.required.acks": {"all", "-1"},
    "auto.offset.reset": {"earliest", "smallest", "beginning"},
    "allow.auto.create.topics": {"false"},
    "auto.commit.enable": {"false"},
    "enable.auto.commit": {"false"},
    "enable.idempotence": {"true"},
    "enable.partition.eof": {"true"},
    "isolation.level": {"read_committed"},
    "group.protocol": {"classic"},
    "partition.assignment.strategy": {"range"},
    "group.remote.assignor": set(),
    "transactional.id": set(),
    "test.mock.num.brokers": set(),
}
_SET_ELSEWHERE = {"bootstrap.servers": "brokers", "metadata.broker.list": "brokers", "group.id": "group"}


class Topics(Section, frozen=True):
    """`fill_in` gives the names that the file leaves out."""

    arrivals: str
    feedback: list[str]
    assignments: str
    unassigned: str
    dead_letters: str
    state: str
    forwarded: str

    @property
    def inputs(self) -> list[str]:
        return [self.arrivals, *self.feedback, self.forwarded]

    def assignments_for(self, pool: str, server: str) -> str:
        return self.assignments.replace("{pool}", pool).replace("{server}", server)


class KafkaConfig(Section, frozen=True):
    brokers: Annotated[str, Meta(min_length=1, max_length=100_000)]
    topics: Topics
    group: Text = "pond"
    partitions: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    replication: Annotated[int, Meta(ge=1, le=100)] | None = None
    commit_interval_ms: Annotated[int, Meta(ge=1, le=2_000)] = 25
    client: dict[str, Any] = {}

    def __repr__(self) -> str:
        return f"KafkaConfig(brokers={self.brokers!r}, group={self.group!r}, ...)"  # `client` holds secrets


def client_properties(kafka: KafkaConfig) -> dict[str, str]:
    """`[kafka.client]`, read from the environment only now, so that offline commands need no secrets."""
    expanded = {key: expand(value, child("kafka.client", key)) for key, value in kafka.client.items()}
    for key, value in expanded.items():
        _check_property(key, value)
    return expanded


def fill_in(table: dict[str, Any]) -> None:
    if isinstance(brokers := table.get("brokers"), list):
        table["brokers"] = ",".join(map(str, brokers))
    for key in ("brokers", "group"):
        if isinstance(table.get(key), str):
            table[key] = expand(table[key], f"kafka.{key}")
    if isinstance(topics := table.setdefault("topics", {}), dict):
        for key in _TOPIC_KEYS:
            topics.setdefault(key, f"{table.get('group', 'pond')}.{key.replace('_', '-')}")
        if isinstance(topics["feedback"], str):
            topics["feedback"] = [topics["feedback"]]
    if not isinstance(client := table.get("client", {}), dict):
        raise ConfigError("kafka.client: expected a table")
    table["client"] = dict(_flattened(client))


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads an unquoted `sasl.username` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield prefix + key, ",".join(map(str, value))
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)


def check(kafka: KafkaConfig, pools: dict[str, PoolConfig]) -> None:
    for key, value in kafka.client.items():
        if "${" not in value:
            _check_property(key, value)
    if not kafka.topics.feedback:
        raise ConfigError("kafka.topics.feedback: expected at least one topic")
    users: dict[str, str] = {}
    outputs = {"assignments", "unassigned"}  # these two may share a topic
    for key, topic in _topic_names(kafka, pools):
        if not _TOPIC_NAME.fullmatch(topic):
            rule = "up to 249 ASCII letters, digits, '.', '_' and '-'"
            raise ConfigError(f"kafka.topics.{key}: Kafka does not allow the name {shown(topic)}; use {rule}")
        if topic in users and not {key, users[topic]} <= outputs:
            raise ConfigError(f"kafka.topics.{key}: {shown(topic)} is already the {users[topic]} topic")
        users[topic] = key


def _topic_names(kafka: KafkaConfig, pools: dict[str, PoolConfig]) -> Iterator[tuple[str, str]]:
    for key in _TOPIC_KEYS:
        if key == "feedback":
            yield from ((key, topic) for topic in kafka.topics.feedback)
        elif key == "assignments":
            for name, pool in pools.items():
                yield from ((key, kafka.topics.assignments_for(name, server)) for server in pool.servers)
        else:
            yield key, getattr(kafka.topics, key)


def _check_property(key: str, value: str) -> None:
    path = child("kafka.client", key)
    name = key.removeprefix("topic.")  # librdkafka takes topic properties under both spellings
    if name in _SET_ELSEWHERE:
        raise ConfigError(f"{path}: set kafka.{_SET_ELSEWHERE[name]} instead")
    if name in _GUARDED and value.lower() not in _GUARDED[name]:
        raise ConfigError(f"{path}: refused, as the worker sets it so that each job comes out exactly once")
