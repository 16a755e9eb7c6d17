"""Where the group starts on a source's topic. That is fixed once, by committing an offset for each partition.

Whoever has partition 0 fixes them all in one transaction, and the others wait for that. So a partition
that has no offset when partition 0 has one was added later, and is read from its beginning.
"""

import re
from collections.abc import Callable

from confluent_kafka import Consumer, IsolationLevel, KafkaError, KafkaException, TopicPartition

from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.offsets import committed_offsets
from streamer.worker.kafka.topics import end_offsets, start_offsets
from streamer.worker.monitoring.logs import log


def fix_start(
    cluster: Cluster, topic: str, observer: Consumer, commit: Callable[[list[TopicPartition]], None]
) -> None:
    places = cluster.places_of(topic)
    known = committed_offsets(observer, places)
    places = [place for place in places if place not in known]
    wanted = {source.config.start for source in cluster.sources_on(topic)}
    starts = pasts = start_offsets(cluster.admin, places)
    if "latest" in wanted:  # a transaction that is still open is not the past
        pasts = end_offsets(cluster.admin, places, IsolationLevel.READ_COMMITTED)
        starts = starts if "earliest" in wanted else pasts
    commit([source_offset(*place, starts[place], pasts[place]) for place in places])
    log(
        "source_start", topic=topic, start=" and ".join(sorted(wanted)), offsets=[starts[at] for at in places]
    )


def check_started(topic: str, observer: Consumer) -> None:
    """Raises an error that passes."""
    if not committed_offsets(observer, [(topic, 0)]):
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"nobody has fixed a start on {topic}"))


def source_offset(topic: str, partition: int, offset: int, past: int) -> TopicPartition:
    """Where one topic's sources start apart, its offsets also say where the past ends."""
    return TopicPartition(topic, partition, offset, f"past:{past}" if offset < past else "")


def past_of(offset: TopicPartition) -> int:
    match = re.fullmatch(r"past:([0-9]+)", offset.metadata or "")
    return int(match[1]) if match else 0
