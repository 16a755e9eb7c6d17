"""JSON in and out of Kafka, for the simulated side. It joins no group and commits no offset."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import orjson
from confluent_kafka import Consumer, KafkaError, Message, Producer, TopicPartition

from streamer.config import KafkaConfig
from streamer.errors import Failure
from streamer.worker import client_settings, retried, within

TIMEOUT = 30.0  # seconds for one request

# What a broker answers while a new topic's partitions are being set up.
_NOT_READY = (
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
)


class Sender:
    def __init__(self, kafka: KafkaConfig) -> None:
        # murmur2 puts a record that is keyed by its pool on the pool's own partition.
        self._producer = Producer(
            {**client_settings(kafka), "enable.idempotence": True, "partitioner": "murmur2_random"}
        )

    def send(self, topic: str, event: dict[str, Any]) -> None:
        while True:
            self._producer.poll(0)
            try:
                return self._producer.produce(topic, orjson.dumps(event), event["pool"])
            except BufferError:
                self._producer.poll(0.1)

    def flush(self, seconds: float) -> bool:
        """Whether all that was sent has left within `seconds`."""
        return self._producer.flush(seconds) == 0

    def close(self) -> None:
        self.flush(1)
        self._producer.purge()  # or closing would wait for a broker that is away
        self._producer.close()


class Listener:
    """The committed records that come to some topics from now on."""

    def __init__(self, kafka: KafkaConfig, topics: Iterable[str]) -> None:
        self._consumer = Consumer(
            {
                **client_settings(kafka),
                "group.id": f"{kafka.group}-simulation",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "isolation.level": "read_committed",
                "auto.offset.reset": "earliest",
                "fetch.queue.backoff.ms": 10,
            }
        )
        self._partitions = [(topic, number) for topic in topics for number in self._numbers(topic)]
        self._reached = self._ends()
        self._consumer.assign([TopicPartition(*partition, end) for partition, end in self._reached.items()])

    def read(self, seconds: float = 0) -> list[Message]:
        """What has come, after a wait of at most `seconds`."""
        records = []
        for message in self._consumer.consume(1000, seconds):
            if (error := message.error()) is None:
                records.append(message)
            elif error.code() == KafkaError._PARTITION_EOF:
                self._reached[message.topic() or "", message.partition() or 0] = message.offset() or 0
        return records

    def is_at_end(self) -> bool:
        return all(self._reached[partition] >= end for partition, end in self._ends().items())

    def close(self) -> None:
        self._consumer.close()

    def _numbers(self, topic: str) -> list[int]:
        found = self._consumer.list_topics(topic, TIMEOUT).topics[topic]
        if found.error:
            raise Failure(f"cannot read the topic {topic}: {found.error.str()}")
        return list(found.partitions)

    def _ends(self) -> dict[tuple[str, int], int]:
        return {partition: self._end(TopicPartition(*partition)) for partition in self._partitions}

    def _end(self, partition: TopicPartition) -> int:
        watermarks = partial(self._consumer.get_watermark_offsets, partition, TIMEOUT)
        return retried(watermarks, within(TIMEOUT), _NOT_READY)[1]
