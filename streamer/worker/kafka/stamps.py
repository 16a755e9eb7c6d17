"""The stamp on the group's offsets, which says what state goes with them.

An offset's metadata is `PARTITIONS/SAVED`: the partition count, and how many state records have ever
been saved on its partition. Offsets and state are committed together but kept apart, so state that has
gone missing shows as a shortfall. Every write of state also commits the forwarded topic's offset, whose
stamp is therefore exact; the others may be behind. Release 0.1 stamped only that one, with the count alone.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from confluent_kafka import Consumer, IsolationLevel, TopicPartition

from streamer.errors import Failure, StateError
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.offsets import committed
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.state_topic import WAYS_ON, Found, StoredPool, read_tail, saved_count, saved_on
from streamer.worker.kafka.topics import end_offsets, start_offsets


class Stamp(NamedTuple):
    partitions: int
    saved: int | None


def stamp_of(offset: TopicPartition) -> Stamp | None:
    """An offset that an operator has set has none."""
    match = re.fullmatch(r"([0-9]+)(?:/([0-9]+)(?:/.*)?)?", offset.metadata or "")
    return Stamp(int(match[1]), int(match[2]) if match[2] else None) if match else None


class Stamps:
    """Stamps offsets for some partitions. `resting` is their state that none of `pools` stands for."""

    def __init__(self, cluster: Cluster, resting: Found, pools: Iterable[StoredPool] = ()) -> None:
        self._partitions = cluster.partitions
        self._resting: Counter[int] = Counter()
        for (_, partition), records in resting.items():
            self._resting[partition] += saved_count(records)
        self._pools: dict[int, list[StoredPool]] = defaultdict(list)
        for stored in pools:
            self._pools[stored.partition].append(stored)

    def of(self, partition: int) -> Stamp:
        saved = sum(stored.saved_count for stored in self._pools[partition])
        return Stamp(self._partitions, self._resting[partition] + saved)

    def offset(self, topic: str, partition: int, offset: int) -> TopicPartition:
        return TopicPartition(topic, partition, offset, "{}/{}".format(*self.of(partition)))


def read_vouched_for(
    cluster: Cluster,
    reader: Consumer,
    partitions: list[int],
    offsets: list[TopicPartition],
    keep_going: Callable[[], bool],
) -> Found:
    """The state of partitions that nobody else can write to now. Fails unless it fits their offsets."""
    kafka = cluster.kafka
    offsets = [part for part in offsets if part.topic in kafka.topics.inputs]
    exact = {
        part.partition: stamp.saved
        for part in offsets
        if part.topic == kafka.topics.forwarded and (stamp := stamp_of(part)) and stamp.saved is not None
    }
    places = [(kafka.topics.state, partition) for partition in partitions]
    ends = end_offsets(cluster.admin, places, IsolationLevel.READ_UNCOMMITTED)
    found = read_tail(reader, ends, keep_going, exact)
    for name, partition in found:
        if partition != home_partition(name, cluster.partitions):
            raise _count_changed(f"the state of pool {name!r} is not on its partition")
        if not any(part.partition == partition for part in offsets):
            raise Failure(
                f"pool {name!r} has saved state, but the group {kafka.group} has no offsets, so old jobs "
                "would be assigned again; if they have expired, set them with kafka-consumer-groups"
            )
    check_nothing_is_lost(cluster, offsets, found)
    return found


def _stamps_of(offsets: list[TopicPartition]) -> list[tuple[int, Stamp]]:
    return [(part.partition, stamp) for part in offsets if (stamp := stamp_of(part))]


def short_of_stamps(offsets: list[TopicPartition], found: Found) -> set[int]:
    """The partitions that have less state than their offsets were committed with."""
    return {at for at, stamp in _stamps_of(offsets) if (stamp.saved or 0) > saved_on(at, found)}


def short_partitions(cluster: Cluster, offsets: list[TopicPartition], found: Found) -> list[int]:
    """The same, and those whose stamps have no count but whose state is plainly gone."""
    short = short_of_stamps(offsets, found)
    # An old stamp says only that a worker has been here, which leaves no doubt if the whole topic is bare.
    if (uncounted := {at for at, stamp in _stamps_of(offsets) if stamp.saved is None}) and not found:
        places = [(cluster.kafka.topics.state, number) for number in range(cluster.partitions)]
        ends = end_offsets(cluster.admin, places, IsolationLevel.READ_UNCOMMITTED)
        if start_offsets(cluster.admin, places) == ends:
            short |= uncounted
    return sorted(short)


def check_nothing_is_lost(cluster: Cluster, offsets: list[TopicPartition], found: Found) -> None:
    if short := short_partitions(cluster, offsets, found):
        raise StateError(
            f"saved state has been lost: partition {short[0]} of {cluster.kafka.topics.state} has less than "
            f"the group {cluster.kafka.group} committed, so limits would be spent a second time; {WAYS_ON}"
        )


def check_partition_count(cluster: Cluster, observer: Consumer) -> None:
    places = [(cluster.kafka.topics.forwarded, number) for number in range(cluster.partitions)]
    for stamp in map(stamp_of, committed(observer, places)):
        if stamp and stamp.partitions != cluster.partitions:
            raise _count_changed(f"it was {stamp.partitions} and is now {cluster.partitions}")


def _count_changed(what: str) -> Failure:
    return Failure(
        f"the partition count has changed: {what}; stop every worker and run `streamer repartition`"
    )
