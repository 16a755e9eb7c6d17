"""Take over partitions: shut out their last owner, wait for its fate to settle, and restore their pools.

The order matters. Every transaction that writes a partition's state also commits an offset for that
partition. So once the group's offsets are stable, no earlier owner can add to the state, and only
then is the state topic's end looked up.
"""

import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, Producer, TopicPartition

from streamer.dispatch.pool import Pool
from streamer.errors import Failure
from streamer.worker.clients import new_consumer, retried, warm_up
from streamer.worker.cluster import Cluster
from streamer.worker.placement import home_partition
from streamer.worker.state_topic import Records, StoredPool, read_state
from streamer.worker.topics import assignment_topics, end_offsets

Offsets = dict[tuple[str, int], int]


class Holdings(NamedTuple):
    producer: Producer
    pools: dict[str, StoredPool]
    offsets: Offsets  # where each input partition goes on from


def take_over(cluster: Cluster, partitions: list[int], is_wanted: Callable[[], bool]) -> Holdings:
    """Blocks for as long as it takes, or until `is_wanted` turns false."""
    kafka = cluster.kafka
    reader = new_consumer(kafka)
    try:
        producer = fence(cluster, partitions, is_wanted)
        offsets = _stable_offsets(cluster, partitions, is_wanted)
        wanted = [(kafka.topics.state, partition) for partition in partitions]
        found = read_state(
            reader, end_offsets(cluster.admin, wanted, IsolationLevel.READ_UNCOMMITTED), is_wanted
        )
    finally:
        reader.close()

    for name, partition in found:
        if partition != home_partition(name, cluster.partitions):
            raise _count_changed(f"the state of pool {name!r} is not on its partition")
        if not any((topic, partition) in offsets for topic in kafka.topics.inputs):
            raise Failure(
                f"pool {name!r} has saved state, but the group {kafka.group} has no offsets, so old jobs "
                "would be assigned again; if they have expired, set them with kafka-consumer-groups"
            )
    return Holdings(producer, _restored(cluster, partitions, found), offsets)


def fence(cluster: Cluster, partitions: list[int], is_wanted: Callable[[], bool]) -> Producer:
    """Abort whatever is open under these partitions' ids, which spares waiting for it to time out.

    Returns the producer of the first partition.
    """

    def start(partition: int) -> Producer | None:
        producer = cluster.new_producer(partition)
        retried(partial(warm_up, producer, cluster.kafka.topics.state), is_wanted)
        if not is_wanted():  # the partition may have a new owner by now, which this would fence
            raise KafkaException(KafkaError(KafkaError._ASSIGNMENT_LOST))
        retried(partial(producer.init_transactions, 2), is_wanted)
        return producer if partition == partitions[0] else None

    with ThreadPoolExecutor(8) as threads:
        kept, *_ = threads.map(start, partitions)
    assert kept is not None
    return kept


def fence_offset(cluster: Cluster, partition: int, offset: int) -> TopicPartition:
    """The offset that goes with a partition's state. It also records the partition count."""
    return TopicPartition(cluster.kafka.topics.forwarded, partition, offset, str(cluster.partitions))


def _stable_offsets(cluster: Cluster, partitions: list[int], is_wanted: Callable[[], bool]) -> Offsets:
    places = [(topic, partition) for topic in cluster.kafka.topics.inputs for partition in partitions]
    committed = retried(partial(cluster.group_offsets, places, stable=True), is_wanted)
    offsets = {(part.topic, part.partition): part.offset for part in committed}
    for count in cluster.recorded_partition_counts() - {cluster.partitions}:
        raise _count_changed(f"the topics had {count} partitions and now have {cluster.partitions}")
    return offsets


def _count_changed(what: str) -> Failure:
    return Failure(
        f"the partition count has changed: {what}; stop every worker and run `streamer repartition`"
    )


def _restored(
    cluster: Cluster, partitions: list[int], found: dict[tuple[str, int], Records]
) -> dict[str, StoredPool]:
    output_bytes = cluster.record_bytes(cluster.kafka.topics.unassigned, *assignment_topics(cluster.config))
    pools = {}
    for name, config in cluster.config.pools.items():
        if (partition := home_partition(name, cluster.partitions)) in partitions:
            pool = Pool(name, config, seed=0)
            pool.id_prefix = secrets.token_hex(5) + "-"  # so that ids stay unique even if state is deleted
            pool.max_output_bytes, pool.defers_timeouts = output_bytes, True
            pools[name] = StoredPool(pool, partition, found.pop((name, partition), {}))
    return pools
