"""The topics of a configuration: their names, and the checks on them before any job is read."""

from collections.abc import Iterable
from contextlib import suppress

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AclOperation, AdminClient, ConfigResource, OffsetSpec, ResourceType

from streamer.config import Config, KafkaConfig, kafka_of
from streamer.errors import Failure
from streamer.text import child, unknown
from streamer.worker.kafka.clients import REQUEST_SECONDS, retried, within


def assignment_topics(config: Config) -> list[str]:
    topics = kafka_of(config).topics
    names = (topic for name, pool in config.pools.items() for topic in topics.assignments_of(name, pool))
    return list(dict.fromkeys(names))


def written_topics(config: Config) -> list[str]:
    topics = kafka_of(config).topics
    own = [topics.unassigned, topics.dead_letters, topics.state, topics.forwarded]
    own += [topics.decisions] if topics.decisions else []
    return list(dict.fromkeys(assignment_topics(config) + own))


def topic_names(config: Config) -> list[str]:
    return list(dict.fromkeys(kafka_of(config).topics.inputs + written_topics(config)))


def source_topics(config: Config) -> list[str]:
    """They are other people's, and are never created."""
    return list(dict.fromkeys(source.topic for source in config.sources.values()))


def aligned_topics(kafka: KafkaConfig) -> list[str]:
    """The topics that need equal partition counts."""
    return [*kafka.topics.inputs, kafka.topics.state]


def partition_counts(admin: AdminClient) -> dict[str, int]:
    topics = admin.list_topics(timeout=REQUEST_SECONDS).topics
    return {name: len(topic.partitions) for name, topic in topics.items() if topic.partitions}


def partition_count(admin: AdminClient, kafka: KafkaConfig, needed: Iterable[str]) -> int:
    """The count that the input and state topics share. Fails if they differ, or a topic is missing."""
    counts = partition_counts(admin)
    if missing := [name for name in needed if name not in counts]:
        error = admin.list_topics(missing[0], timeout=REQUEST_SECONDS).topics[missing[0]].error
        if error and error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise Failure(f"an ACL is missing: not authorized to describe the topic {missing[0]}")
        more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
        raise Failure(f"missing topics: {', '.join(missing[:8])}{more}; `--create-topics` creates them")
    aligned = {name: counts[name] for name in aligned_topics(kafka) if name in counts}
    if len(set(aligned.values())) > 1:
        listing = ", ".join(f"{name} has {count}" for name, count in aligned.items())
        raise Failure(f"the input and state topics need equal partition counts: {listing}")
    return counts[kafka.topics.state]


def source_partition_counts(admin: AdminClient, config: Config) -> dict[str, int]:
    counts = partition_counts(admin) if config.sources else {}
    for name, source in config.sources.items():
        if source.topic not in counts:
            absence = unknown("topic", source.topic, counts)
            raise Failure(f"{child('sources', name)}.topic: {absence}; or an ACL to Read it is missing")
    return {topic: counts[topic] for topic in source_topics(config)}


def retention_seconds(admin: AdminClient, names: list[str]) -> dict[str, float]:
    """Of the topics that delete by age, where an ACL lets that be read."""
    resources = [ConfigResource(ResourceType.TOPIC, name) for name in names]
    seconds = {}
    for resource, answer in admin.describe_configs(resources, request_timeout=REQUEST_SECONDS).items():
        with suppress(KafkaException, KeyError):
            settings = answer.result()
            if "delete" in settings["cleanup.policy"].value and int(settings["retention.ms"].value) >= 0:
                seconds[resource.name] = int(settings["retention.ms"].value) / 1000
    return seconds


def check_access(admin: AdminClient, config: Config) -> None:
    """Name a missing ACL now, and not when the first record meets it."""
    read = aligned_topics(kafka_of(config)) + source_topics(config)
    needs = {AclOperation.READ: read, AclOperation.WRITE: written_topics(config)}
    described = admin.describe_topics(
        TopicCollection(topic_names(config) + source_topics(config)),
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


def why_unwritable(admin: AdminClient, topic: str) -> str:
    """Empty if it can be written to. Raises `KafkaException` if that cannot be told."""
    answers = admin.describe_topics(
        TopicCollection([topic]), include_authorized_operations=True, request_timeout=REQUEST_SECONDS
    )
    no_acl = "an ACL to Write it is missing"
    try:
        allowed = answers[topic].result().authorized_operations
    except KafkaException as error:
        faults = {
            KafkaError.UNKNOWN_TOPIC_OR_PART: "it does not exist; create it",
            KafkaError.TOPIC_EXCEPTION: "Kafka does not allow that name",
            KafkaError.TOPIC_AUTHORIZATION_FAILED: no_acl,
        }
        if error.args[0].code() not in faults:
            raise
        return faults[error.args[0].code()]
    return no_acl if allowed and AclOperation.WRITE not in allowed else ""


def end_offsets(
    admin: AdminClient, partitions: Iterable[tuple[str, int]], isolation: IsolationLevel
) -> dict[tuple[str, int], int]:
    """Under READ_COMMITTED an end stops at the first open transaction; under READ_UNCOMMITTED it does not."""
    return _offsets(admin, partitions, OffsetSpec.latest(), isolation)


def start_offsets(admin: AdminClient, partitions: Iterable[tuple[str, int]]) -> dict[tuple[str, int], int]:
    return _offsets(admin, partitions, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)


def _offsets(
    admin: AdminClient, partitions: Iterable[tuple[str, int]], which: OffsetSpec, isolation: IsolationLevel
) -> dict[tuple[str, int], int]:
    wanted = {TopicPartition(*partition): which for partition in partitions}
    if not wanted:
        return {}

    def ask() -> dict[tuple[str, int], int]:
        try:
            answers = admin.list_offsets(wanted, isolation_level=isolation, request_timeout=REQUEST_SECONDS)
            offsets = {(it.topic, it.partition): answer.result().offset for it, answer in answers.items()}
            if min(offsets.values()) < 0:  # librdkafka gives no error for a leader that never answered
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "a partition's leader did not answer"))
        except KafkaException:
            _look_up_leaders(admin, {part.topic for part in wanted})
            raise
        return offsets

    return retried(ask, within(REQUEST_SECONDS))


def _look_up_leaders(admin: AdminClient, topics: set[str]) -> None:
    """Or librdkafka would go on asking the leaders that it knew, for minutes after they have changed."""
    with suppress(KafkaException):
        for topic in topics:
            admin.list_topics(topic, timeout=1)
