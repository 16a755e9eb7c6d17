"""The committed state, read from outside the group, so that no worker notices."""

import logging
import time
from contextlib import closing, suppress
from itertools import product

from confluent_kafka import IsolationLevel, KafkaException
from confluent_kafka.admin import AdminClient

from streamer.config import Config, KafkaConfig, kafka_of
from streamer.errors import Failure
from streamer.pool import Pool
from streamer.worker.kafka.clients import connect, new_reader, plain_errors, within
from streamer.worker.kafka.offsets import committed
from streamer.worker.kafka.stamps import stamp_of
from streamer.worker.kafka.state_topic import WAYS_ON, Found, StoredPool, read_state, saved_on
from streamer.worker.kafka.topics import end_offsets, partition_count

_READ_SECONDS = 300
_logger = logging.getLogger("streamer")


def read_pools(config: Config) -> dict[str, Pool]:
    """Every configured pool. One that has saved nothing yet is as new."""
    kafka = kafka_of(config)
    admin = connect(kafka)
    with plain_errors(kafka):
        partitions = partition_count(admin, kafka, [kafka.topics.state])
        vouched = _vouched_for(kafka, partitions)
        found = read_records(admin, kafka, partitions)
        if _falls_short(found, vouched):  # the commit of those offsets may only just be ending
            found = read_records(admin, kafka, partitions, is_current=True)
    if _falls_short(found, vouched):
        _logger.warning("saved state has been lost, so this is only what is left of it; %s", WAYS_ON)
    records = {name: records for (name, _), records in found.items()}
    return {
        name: StoredPool(Pool(name, pool, seed=0), 0, records.get(name, {})).pool
        for name, pool in config.pools.items()
    }


def _vouched_for(kafka: KafkaConfig, partitions: int) -> list[tuple[int, int]]:
    """How much state the group's offsets say each partition has. Empty for one who may not read them."""
    with suppress(KafkaException), closing(new_reader(kafka, "read_uncommitted")) as observer:
        offsets = committed(observer, product(kafka.topics.inputs, range(partitions)))
        return [(part.partition, stamp.saved or 0) for part in offsets if (stamp := stamp_of(part))]
    return []


def _falls_short(found: Found, vouched: list[tuple[int, int]]) -> bool:
    return any(saved > saved_on(partition, found) for partition, saved in vouched)


def read_records(admin: AdminClient, kafka: KafkaConfig, partitions: int, is_current: bool = False) -> Found:
    """`is_current` first waits for the transactions that are open, one of which may have just committed."""
    places, in_time = [(kafka.topics.state, number) for number in range(partitions)], within(_READ_SECONDS)
    written = end_offsets(admin, places, IsolationLevel.READ_UNCOMMITTED) if is_current else {}
    while True:
        ends = end_offsets(admin, places, IsolationLevel.READ_COMMITTED)  # never within a transaction
        if all(ends[place] >= end for place, end in written.items()):
            break
        if not in_time():
            raise Failure(f"a transaction on {kafka.topics.state} has been open for {_READ_SECONDS} seconds")
        time.sleep(0.05)
    with closing(new_reader(kafka)) as reader:
        return read_state(reader, ends, in_time)
