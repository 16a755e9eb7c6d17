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

from confluent_kafka import KafkaError, KafkaException, Producer

from streamer.pool import Host, Pool
from streamer.worker.kafka.clients import new_reader, retried, warm_up
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.offsets import Offsets, committed
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.stamps import Stamps, check_partition_count, read_vouched_for
from streamer.worker.kafka.state_topic import Found, StoredPool
from streamer.worker.kafka.topics import assignment_topics


class Holdings(NamedTuple):
    producer: Producer
    pools: dict[str, StoredPool]
    offsets: Offsets  # where each input partition goes on from
    stamps: Stamps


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
        stamped = retried(partial(committed, reader, places), is_wanted)
        retried(partial(check_partition_count, cluster, observer), is_wanted)
        progress.waiting_for = "the end of the state topic, which is long or has an open transaction"
        found = read_vouched_for(cluster, reader, partitions, stamped, is_wanted)

    offsets = {(part.topic, part.partition): part.offset for part in stamped}
    pools = _restored(cluster, partitions, found)
    return Holdings(producer, pools, offsets, Stamps(cluster, found, pools.values()))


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


def _restored(cluster: Cluster, partitions: list[int], found: Found) -> dict[str, StoredPool]:
    output_bytes = cluster.record_bytes(cluster.kafka.topics.unassigned, *assignment_topics(cluster.config))
    pools = {}
    for name, config in cluster.config.pools.items():
        if (partition := home_partition(name, cluster.partitions)) in partitions:
            # The prefix is random so that ids stay unique even if state is deleted.
            host = Host(output_bytes, defers_timeouts=True, id_prefix=secrets.token_hex(5))
            pool = Pool(name, config, 0, host)
            pools[name] = StoredPool(pool, partition, found.pop((name, partition), {}))
    return pools
