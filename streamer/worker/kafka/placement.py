"""Which partition a pool lives on: the one that Kafka's Java client picks for the pool's name as a key."""

from confluent_kafka import murmur2


def home_partition(pool: str, partitions: int) -> int:
    return int(murmur2(pool.encode(), partitions))
