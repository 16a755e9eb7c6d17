"""A test's own Kafka clients, which write and read the topics of one installation."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, TypeVar

import msgspec
from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec, TopicMetadata

from streamer.text import exact_value, unknown

T = TypeVar("T")
Places = dict[tuple[str, int], int]  # an offset for each topic's full name and partition


def patiently(request: Callable[[], T]) -> T:
    """Ask again while leaders and coordinators are still being elected."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(KafkaException):
            return request()
        time.sleep(0.2)
    return request()


class TopicClients:
    def __init__(self, brokers: str) -> None:
        self.brokers = brokers
        self.group = f"pond-{uuid.uuid4().hex[:8]}"
        self.client: dict[str, Any] = {"bootstrap.servers": brokers, "log_level": 0}
        self.admin = AdminClient(self.client)
        self.names: dict[str, list[str]] = {}  # what each short name stands for; if none, `GROUP.NAME`
        self._undelivered: list[KafkaError] = []
        self._producers: dict[str, Producer] = {}
        self._offset_reader: Consumer | None = None

    def close(self) -> None:
        if self._offset_reader is not None:
            self._offset_reader.close()

    def topic(self, name: str) -> str:
        """The name in Kafka of "arrivals", "dead-letters" and so on, or of a topic that the file names."""
        first, *others = self._topics(name)
        if others:
            choices = ", ".join(short for short, full in self.names.items() if full in ([first], others[:1]))
            raise LookupError(f"{name} is several topics; name one as the configuration does: {choices}")
        return first

    def _topics(self, name: str) -> list[str]:
        if self.names and name not in self.names:
            raise LookupError(unknown("topic", name, self.names))
        return self.names.get(name, [f"{self.group}.{name}"])

    def listing(self) -> dict[str, TopicMetadata]:
        """The installation's topics that exist, by their full names."""
        named = {full for fulls in self.names.values() for full in fulls}
        topics = patiently(lambda: self.admin.list_topics(timeout=10)).topics
        return {name: it for name, it in topics.items() if name in named or name.startswith(f"{self.group}.")}

    def partitions(self, topic: str) -> list[TopicPartition]:
        return self._partitions(self._topics(topic))

    def _partitions(self, names: list[str]) -> list[TopicPartition]:
        def ask() -> list[TopicPartition]:
            answers = self.admin.describe_topics(TopicCollection(names), request_timeout=60)
            return [TopicPartition(name, it.id) for name in names for it in answers[name].result().partitions]

        return patiently(ask)

    def producer(self, partitioner: str = "murmur2_random") -> Producer:
        """The default puts keys where the Java client does."""
        if partitioner not in self._producers:
            settings = {
                "partitioner": partitioner,
                "sticky.partitioning.linger.ms": 0,
                "enable.idempotence": True,
                "message.max.bytes": 20 << 20,
                "reconnect.backoff.max.ms": 1000,
                "delivery.report.only.error": True,
                "on_delivery": lambda error, _: self._undelivered.append(error),
            }
            self._producers[partitioner] = Producer(self.client | settings)
        return self._producers[partitioner]

    def send(self, topic: str, *events: Any, key: str | bytes | None = None, **options: Any) -> None:
        """Send dicts as JSON, or bytes, and wait for the broker. A dict is keyed by its pool."""
        for event in events:
            value, its_key = event, key
            if isinstance(event, dict):
                pool = event.get("pool")
                value, its_key = msgspec.json.encode(event), key or (pool if isinstance(pool, str) else None)
            self.producer().produce(self.topic(topic), value, its_key, **options)
        self.flush()

    def poll(self) -> None:
        for producer in list(self._producers.values()):
            producer.poll(0)

    def flush(self) -> None:
        for producer in list(self._producers.values()):
            if producer.flush(120) or self._undelivered:
                raise AssertionError(f"records were not delivered: {self._undelivered}")

    def new_consumer(self, isolation: str = "read_committed", **settings: Any) -> Consumer:
        defaults = {
            "group.id": f"{self.group}-observer",
            "enable.auto.commit": False,
            "isolation.level": isolation,
            "auto.offset.reset": "earliest",
            "fetch.wait.max.ms": 20,
            "fetch.queue.backoff.ms": 10,
            "reconnect.backoff.max.ms": 1000,
        }
        return Consumer(self.client | defaults | settings)

    def scan(self, topic: str, isolation: str = "read_committed") -> Iterator[Message]:
        """Yield every record that such a consumer can see in a topic now."""
        return self._scan({(part.topic, part.partition): 0 for part in self.partitions(topic)}, isolation)

    def _scan(self, starts: Places, isolation: str = "read_committed") -> Iterator[Message]:
        unfinished: set[object] = set(starts)
        with closing(self.new_consumer(isolation, **{"enable.partition.eof": True})) as consumer:
            consumer.assign([TopicPartition(*place, offset) for place, offset in starts.items()])
            while unfinished:
                if (record := consumer.poll(60)) is None:
                    raise TimeoutError(f"{unfinished} could not be read to the end")
                if not (error := record.error()):
                    yield record
                elif error.code() == KafkaError._PARTITION_EOF:
                    unfinished.discard((record.topic(), record.partition()))

    def records(self, topic: str, isolation: str = "read_committed") -> list[Message]:
        return list(self.scan(topic, isolation))

    def events(self, topic: str) -> list[Any]:
        """Every committed record of a topic, read as JSON."""
        return [exact_value(record.value() or b"null") for record in self.scan(topic)]

    def ends(self, *topics: str, isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED) -> Places:
        """The offset after the last record or marker."""
        return self._ends([part for topic in topics for part in self.partitions(topic)], isolation)

    def _ends(self, partitions: Iterable[TopicPartition], isolation: IsolationLevel) -> Places:
        wanted = {part: OffsetSpec.latest() for part in partitions}

        def ask() -> Places:
            answers = self.admin.list_offsets(wanted, isolation_level=isolation, request_timeout=60)
            return {(part.topic, part.partition): answer.result().offset for part, answer in answers.items()}

        return patiently(ask)

    def committed_offsets(self, owner: "TopicClients | None" = None) -> Places:
        """The group's offsets, on its own topics or on those of `owner`."""
        # Not the admin client's call for this, which can hang or crash while a coordinator comes up.
        topics = (owner or self).listing()
        wanted = [TopicPartition(name, n) for name, topic in topics.items() for n in topic.partitions]
        if self._offset_reader is None:
            self._offset_reader = self.new_consumer("read_uncommitted", **{"group.id": self.group})
        reader = self._offset_reader

        def ask() -> Places:
            committed = reader.committed(wanted, 5)
            for part in committed:
                if part.error:
                    raise KafkaException(part.error)
            return {(part.topic, part.partition): part.offset for part in committed if part.offset >= 0}

        return patiently(ask)
