"""The committed state, read from outside the group, so that no worker notices."""

from confluent_kafka import IsolationLevel
from confluent_kafka.admin import AdminClient

from streamer.config import Config, KafkaConfig, kafka_of
from streamer.pool import Pool
from streamer.worker.kafka.clients import connect, new_reader, plain_errors, within
from streamer.worker.kafka.state_topic import Records, StoredPool, read_state
from streamer.worker.kafka.topics import end_offsets, partition_count

_READ_SECONDS = 300


def read_pools(config: Config) -> dict[str, Pool]:
    """Every configured pool. One that has saved nothing yet is as new."""
    kafka = kafka_of(config)
    admin = connect(kafka)
    with plain_errors(kafka):
        found = read_records(admin, kafka, partition_count(admin, kafka, [kafka.topics.state]))
    records = {name: records for (name, _), records in found.items()}
    return {
        name: StoredPool(Pool(name, pool, seed=0), 0, records.get(name, {})).pool
        for name, pool in config.pools.items()
    }


def read_records(admin: AdminClient, kafka: KafkaConfig, partitions: int) -> dict[tuple[str, int], Records]:
    places = [(kafka.topics.state, number) for number in range(partitions)]
    reader = new_reader(kafka)
    try:
        ends = end_offsets(admin, places, IsolationLevel.READ_COMMITTED)
        return read_state(reader, ends, within(_READ_SECONDS))
    finally:
        reader.close()
