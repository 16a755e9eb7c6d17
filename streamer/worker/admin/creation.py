"""Create the topics, with as much of the state topic's tuning as the cluster allows."""

import logging
import time
from collections.abc import Callable
from functools import partial

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from streamer.config import Config, kafka_of
from streamer.errors import Failure
from streamer.worker.kafka.clients import REQUEST_SECONDS, connect, one_line, plain_errors
from streamer.worker.kafka.hazards import TOMBSTONE_MS, TopicSettings
from streamer.worker.kafka.topics import aligned_topics, partition_counts, topic_names
from streamer.worker.monitoring.logs import log

DEFAULT_PARTITIONS = 6
_COMPACTED = {"cleanup.policy": "compact"}
# Segments close early and are cleaned soon, to keep the topic small. Second choices suit Confluent Cloud.
_TUNING = {
    "segment.bytes": (32 * 2**20, 50 * 2**20),
    "segment.ms": (600_000, 14_400_000),
    "min.cleanable.dirty.ratio": (0.2,),
    "delete.retention.ms": (TOMBSTONE_MS,),
}
_OBJECTIONS = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG, KafkaError.INVALID_REQUEST)


def create_missing_topics(config: Config) -> list[str]:
    """Create the topics that are missing, and return their names. Several workers may do so at once."""
    kafka = kafka_of(config)
    admin = connect(kafka)
    with plain_errors(kafka):
        counts = partition_counts(admin)
        existing = (counts[name] for name in aligned_topics(kafka) if name in counts)
        partitions = next(existing, kafka.partitions or DEFAULT_PARTITIONS)
        missing = [name for name in topic_names(config) if name not in counts]
        create = partial(_create, admin, partitions, kafka.replication or -1)
        refusals = create([name for name in missing if name != kafka.topics.state], {})
        if kafka.topics.state in missing and not refusals:
            refusals = _create_state_topic(create, kafka.topics.state)
        for name, error in refusals.items():
            raise Failure(f"cannot create the topic {name}: {one_line(error.str())}")
        deadline = time.monotonic() + 3 * REQUEST_SECONDS
        while set(missing) - partition_counts(admin).keys() and time.monotonic() < deadline:
            time.sleep(0.1)  # brokers hear of a new topic a moment after the controller
    return missing


def _create_state_topic(create: Callable[..., dict[str, KafkaError]], name: str) -> dict[str, KafkaError]:
    wanted = _COMPACTED | {key: str(values[0]) for key, values in _TUNING.items()}
    refusals = create([name], wanted)
    if not refusals or refusals[name].code() not in _OBJECTIONS:
        return refusals
    objection = one_line(refusals[name].str())

    allowed = dict(_COMPACTED)
    for key, values in _TUNING.items():
        for value in map(str, values):
            if not create([name], allowed | {key: value}, only_ask=True):
                allowed[key] = value
                break
    for settings in (allowed, _COMPACTED):  # a cluster may apply its rules only when it is in earnest
        if not (refusals := create([name], settings)):
            instead = {
                key: settings.get(key, "default") for key in wanted if settings.get(key) != wanted[key]
            }
            detail = f"the cluster refused some tuning, which only keeps the topic small ({objection})"
            log("topic_fallback", logging.WARNING, topic=name, instead=instead, detail=detail)
            break
    return refusals


def _create(
    admin: AdminClient,
    partitions: int,
    replication: int,
    names: list[str],
    settings: TopicSettings,
    only_ask: bool = False,
) -> dict[str, KafkaError]:
    """Returns why each topic was refused."""
    wanted = [NewTopic(name, partitions, replication, config=settings) for name in names]
    refusals = {}
    for name, creation in admin.create_topics(wanted, validate_only=only_ask).items() if wanted else ():
        try:
            creation.result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                refusals[name] = error.args[0]
    return refusals
