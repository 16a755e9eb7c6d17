"""Take over partitions: shut out their last owner, wait for its fate to settle, and restore their pools.

The order matters. Every transaction that writes a partition's state also commits an offset for that
partition. So once the group's offsets are stable, no earlier owner can add to the state, and only
then is the state topic's end looked up.
"""

import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import NamedTuple

from confluent_kafka import Consumer, IsolationLevel, KafkaError, KafkaException, Producer, TopicPartition

from streamer.errors import Failure
from streamer.pool import Host, Pool
from streamer.worker.kafka.clients import new_reader, retried, warm_up
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.offsets import Offsets, committed, committed_offsets
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.state_topic import Records, StoredPool, read_state
from streamer.worker.kafka.topics import assignment_topics, end_offsets


class Holdings(NamedTuple):
    producer: Producer
    pools: dict[str, StoredPool]
    offsets: Offsets  # where each input partition goes on from


class Progress:
    """What a takeover shares with the thread that waits for it."""

    waiting_for = "the brokers"
    is_cancelled = False

    def is_wanted(self) -> bool:
        return not self.is_cancelled


def take_over(cluster: Cluster, partitions: list[int], progress: Progress) -> Holdings:
    """Blocks for as long as it takes, or until it is cancelled."""
    kafka, is_wanted = cluster.kafka, progress.is_wanted
    # The observer does not wait for open transactions, which other workers have nearly all the time.
    with closing(new_reader(kafka)) as reader, closing(new_reader(kafka, "read_uncommitted")) as observer:
        for client in (reader, observer):
            retried(partial(warm_up, client, kafka.topics.state), is_wanted)
        producer = fence(cluster, partitions, is_wanted)
        places = [(topic, partition) for topic in kafka.topics.inputs for partition in partitions]
        progress.waiting_for = "an open transaction that holds the group's offsets"
        offsets = retried(partial(committed_offsets, reader, places), is_wanted)
        retried(partial(_check_partition_count, cluster, observer), is_wanted)
        progress.waiting_for = "the end of the state topic, which is long or has an open transaction"
        state = [(kafka.topics.state, partition) for partition in partitions]
        found = read_state(
            reader, end_offsets(cluster.admin, state, IsolationLevel.READ_UNCOMMITTED), is_wanted
        )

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
        try:
            retried(partial(warm_up, producer, cluster.kafka.topics.state), is_wanted)
            if not is_wanted():  # the partition may have a new owner by now, which this would fence
                raise KafkaException(KafkaError(KafkaError._ASSIGNMENT_LOST))
            retried(partial(producer.init_transactions, 0.5), is_wanted)
        except KafkaException:
            producer.close()  # or it would go on trying by itself
            raise
        return producer if partition == partitions[0] else None

    with ThreadPoolExecutor(8) as threads:
        kept, *_ = threads.map(start, partitions)
    assert kept is not None
    return kept


def fence_offset(cluster: Cluster, partition: int, offset: int) -> TopicPartition:
    """The offset that goes with a partition's state. It also records the partition count."""
    return TopicPartition(cluster.kafka.topics.forwarded, partition, offset, str(cluster.partitions))


def _check_partition_count(cluster: Cluster, observer: Consumer) -> None:
    places = [(cluster.kafka.topics.forwarded, number) for number in range(cluster.partitions)]
    for part in committed(observer, places):
        if part.metadata and part.metadata.isdecimal() and int(part.metadata) != cluster.partitions:
            raise _count_changed(f"it was {part.metadata} and is now {cluster.partitions}")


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
            # The prefix is random so that ids stay unique even if state is deleted.
            host = Host(output_bytes, defers_timeouts=True, id_prefix=secrets.token_hex(5))
            pool = Pool(name, config, 0, host)
            pools[name] = StoredPool(pool, partition, found.pop((name, partition), {}))
    return pools
