"""What a worker knows of its cluster, checked before it joins the group and again after each failure."""

from confluent_kafka import Producer

from streamer.config import Config, client_properties, kafka_of
from streamer.errors import Failure
from streamer.text import MAX_OUTPUT_BYTES
from streamer.worker.kafka import topics
from streamer.worker.kafka.clients import REQUEST_SECONDS, TRANSACTION_MS, connect, new_producer, plain_errors

_FRAMING_BYTES = 200  # what Kafka adds to a batch of one record
_SMALLEST_RECORD_BYTES = 1_500


class Cluster:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.kafka = kafka_of(config)
        self.admin = connect(self.kafka)
        properties = client_properties(self.kafka)
        own_limit = int(properties.get("message.max.bytes", 2 * MAX_OUTPUT_BYTES))
        self._ceiling = min(MAX_OUTPUT_BYTES, own_limit - _FRAMING_BYTES)
        # A little longer than the broker keeps a transaction open.
        self.commit_seconds = int(properties.get("transaction.timeout.ms", TRANSACTION_MS)) / 1000 + 2
        with plain_errors(self.kafka):
            self.partitions = self.count_partitions()
            self._limits: dict[str, int] = {}
            metadata = self.admin.list_topics(self.kafka.topics.state, timeout=REQUEST_SECONDS)
            if metadata.controller_id in metadata.brokers:  # the demo's embedded broker has none to ask
                topics.check_access(self.admin, config)
                self._limits = topics.checked_size_limits(self.admin, config)

    def count_partitions(self) -> int:
        return topics.partition_count(self.admin, self.kafka, topics.topic_names(self.config))

    def record_bytes(self, *names: str) -> int:
        """The most that a record's key, value and headers may hold on all these topics."""
        return min(
            [self._ceiling, *(self._limits[name] - _FRAMING_BYTES for name in names if name in self._limits)]
        )

    def shrink_records(self) -> None:
        """A record was refused as too large. Halve ours, unless the topics' settings now tell the limit."""
        before, self._limits = self._limits, topics.checked_size_limits(self.admin, self.config)
        if self._limits == before:
            self._ceiling //= 2
        if self.record_bytes(*self._limits) < _SMALLEST_RECORD_BYTES:
            raise Failure(
                f"a topic refuses even records of {_SMALLEST_RECORD_BYTES:,} bytes; raise max.message.bytes"
            )

    def new_producer(self, partition: int) -> Producer:
        """Its transactional id comes from a partition, so that the partition's next owner can fence it."""
        sizes = {
            "message.max.bytes": self._ceiling + _FRAMING_BYTES,
            "batch.size": self.record_bytes(*self._limits),  # a topic's limit applies to a whole batch
        }
        return new_producer(self.kafka, f"{self.kafka.group}-{partition}", sizes)
