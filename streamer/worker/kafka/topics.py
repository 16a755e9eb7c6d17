"""The topics of a configuration: creating them, and checking them before any job is read."""

import time
from collections.abc import Iterable
from contextlib import suppress

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AclOperation, AdminClient, ConfigResource, OffsetSpec, ResourceType
from confluent_kafka.cimpl import NewTopic

from streamer.config import Config, KafkaConfig, kafka_of
from streamer.errors import Failure
from streamer.worker.kafka.clients import REQUEST_SECONDS, connect, plain_errors
from streamer.worker.monitoring.logs import log

DEFAULT_PARTITIONS = 6
# A restore reads all that is not yet compacted, so segments close early and are cleaned soon.
STATE_SETTINGS = {
    "cleanup.policy": "compact",
    "segment.bytes": str(32 * 2**20),
    "segment.ms": "600000",
    "min.cleanable.dirty.ratio": "0.2",
    "delete.retention.ms": "600000",
}


def assignment_topics(config: Config) -> list[str]:
    topics = kafka_of(config).topics
    names = (
        topics.assignments_for(name, server) for name, pool in config.pools.items() for server in pool.servers
    )
    return list(dict.fromkeys(names))


def written_topics(config: Config) -> list[str]:
    topics = kafka_of(config).topics
    own = [topics.unassigned, topics.dead_letters, topics.state, topics.forwarded]
    return list(dict.fromkeys(assignment_topics(config) + own))


def topic_names(config: Config) -> list[str]:
    return list(dict.fromkeys(kafka_of(config).topics.inputs + written_topics(config)))


def _aligned(kafka: KafkaConfig) -> list[str]:
    """The topics that need equal partition counts."""
    return [*kafka.topics.inputs, kafka.topics.state]


def _partition_counts(admin: AdminClient) -> dict[str, int]:
    topics = admin.list_topics(timeout=REQUEST_SECONDS).topics
    return {name: len(topic.partitions) for name, topic in topics.items() if topic.partitions}


def create_missing_topics(config: Config) -> list[str]:
    """Create the topics that are missing, and return their names. Several workers may do so at once."""
    kafka = kafka_of(config)
    admin = connect(kafka)
    with plain_errors(kafka):
        counts = _partition_counts(admin)
        existing = (counts[name] for name in _aligned(kafka) if name in counts)
        partitions = next(existing, kafka.partitions or DEFAULT_PARTITIONS)
        missing = [name for name in topic_names(config) if name not in counts]
        settings = {kafka.topics.state: STATE_SETTINGS}
        wanted = [
            NewTopic(name, partitions, kafka.replication or -1, config=settings.get(name, {}))
            for name in missing
        ]
        for name, creation in admin.create_topics(wanted).items() if wanted else ():
            try:
                creation.result()
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise Failure(f"cannot create the topic {name}: {error.args[0].str()}") from None
        deadline = time.monotonic() + 3 * REQUEST_SECONDS
        while set(missing) - _partition_counts(admin).keys() and time.monotonic() < deadline:
            time.sleep(0.1)  # brokers hear of a new topic a moment after the controller
    return missing


def partition_count(admin: AdminClient, kafka: KafkaConfig, needed: Iterable[str]) -> int:
    """The count that the input and state topics share. Fails if they differ, or a topic is missing."""
    counts = _partition_counts(admin)
    if missing := [name for name in needed if name not in counts]:
        error = admin.list_topics(missing[0], timeout=REQUEST_SECONDS).topics[missing[0]].error
        if error and error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise Failure(f"an ACL is missing: not authorized to describe the topic {missing[0]}")
        more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
        raise Failure(f"missing topics: {', '.join(missing[:8])}{more}; `--create-topics` creates them")
    aligned = {name: counts[name] for name in _aligned(kafka) if name in counts}
    if len(set(aligned.values())) > 1:
        listing = ", ".join(f"{name} has {count}" for name, count in aligned.items())
        raise Failure(f"the input and state topics need equal partition counts: {listing}")
    return counts[kafka.topics.state]


def check_access(admin: AdminClient, config: Config) -> None:
    """Name a missing ACL now, and not when the first record meets it."""
    needs = {AclOperation.READ: _aligned(kafka_of(config)), AclOperation.WRITE: written_topics(config)}
    described = admin.describe_topics(
        TopicCollection(topic_names(config)),
        include_authorized_operations=True,
        request_timeout=REQUEST_SECONDS,
    )
    for operation, names in needs.items():
        for name in names:
            allowed = described[name].result().authorized_operations
            if allowed and operation not in allowed:
                raise Failure(
                    f"an ACL is missing: not authorized to {operation.name.title()} the topic {name}"
                )


def checked_size_limits(admin: AdminClient, config: Config) -> dict[str, int]:
    """Each written topic's `max.message.bytes`, where its settings may be read. Also checks the state's."""
    kafka = kafka_of(config)
    resources = [ConfigResource(ResourceType.TOPIC, name) for name in written_topics(config)]
    limits = {}
    for resource, answer in admin.describe_configs(resources, request_timeout=REQUEST_SECONDS).items():
        with suppress(KafkaException):
            settings = answer.result()
            limits[resource.name] = int(settings["max.message.bytes"].value)
            cleanup = settings["cleanup.policy"].value
            if resource.name == kafka.topics.state and cleanup != "compact":
                raise Failure(f"the topic {resource.name} needs cleanup.policy=compact, not {cleanup}")
    if len(limits) < len(resources):
        log(
            "unchecked",
            detail="the topics' settings cannot be read, so the state's compaction is not checked",
        )
    return limits


def end_offsets(
    admin: AdminClient, partitions: Iterable[tuple[str, int]], isolation: IsolationLevel
) -> dict[tuple[str, int], int]:
    """Under READ_COMMITTED an end stops at the first open transaction; under READ_UNCOMMITTED it does not."""
    wanted = {TopicPartition(*partition): OffsetSpec.latest() for partition in partitions}
    if not wanted:
        return {}
    answers = admin.list_offsets(wanted, isolation_level=isolation, request_timeout=REQUEST_SECONDS)
    return {(part.topic, part.partition): answer.result().offset for part, answer in answers.items()}
