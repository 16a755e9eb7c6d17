"""The group's committed offsets, read from outside the group.

A consumer does this, and not the admin client: in librdkafka 2.16 the admin call can hang for good,
or crash the process, once its coordinator has restarted.
"""

from collections.abc import Iterable

from confluent_kafka import Consumer, KafkaException, TopicPartition

Offsets = dict[tuple[str, int], int]


def committed(reader: Consumer, places: Iterable[tuple[str, int]]) -> list[TopicPartition]:
    """Those that have an offset. A read_committed reader waits while an open transaction sets any of them."""
    reader.poll(0)  # drains the errors that it would otherwise keep
    parts = reader.committed([TopicPartition(*place) for place in places], timeout=2)
    for part in parts:
        if part.error:  # it must not pass for a partition with no offset, which is read from its start
            raise KafkaException(part.error)
    return [part for part in parts if part.offset >= 0]


def committed_offsets(reader: Consumer, places: Iterable[tuple[str, int]]) -> Offsets:
    return {(part.topic, part.partition): part.offset for part in committed(reader, places)}
