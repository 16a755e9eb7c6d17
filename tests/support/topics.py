"""A test's own Kafka clients: making, altering, writing and reading the topics of one group."""

import contextlib
import functools
import json
import time
import uuid

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
    OffsetSpec,
    ResourceType,
)

from tests.support.processes import wait_until


def patiently(request):
    """Ask again while leaders and coordinators are still being elected."""

    @functools.wraps(request)
    def ask(*arguments, **options):
        for _ in range(300):
            with contextlib.suppress(KafkaException):
                return request(*arguments, **options)
            time.sleep(0.2)
        return request(*arguments, **options)

    return ask


class Topics:
    """A topic is named by what follows the group: "arrivals", "dead-letters" and so on."""

    def __init__(self, brokers):
        self.brokers = brokers
        self.group = f"pond-{uuid.uuid4().hex[:8]}"
        self.client = {"bootstrap.servers": brokers, "log_level": 0}
        self.admin = AdminClient(self.client)
        self._undelivered = []
        self._producers = {}
        self._offset_reader = None

    def close(self):
        if self._offset_reader is not None:
            self._offset_reader.close()

    def topic(self, name):
        return f"{self.group}.{name}"

    @patiently
    def listing(self):
        """The metadata of this group's topics, by their full names."""
        topics = self.admin.list_topics(timeout=10).topics
        return {name: topic for name, topic in topics.items() if name.startswith(self.topic(""))}

    @patiently
    def partitions(self, topic):
        name = self.topic(topic)
        described = self.admin.describe_topics(TopicCollection([name]), request_timeout=60)[name].result()
        return [TopicPartition(name, partition.id) for partition in described.partitions]

    def make_topic(self, topic, partitions):
        self.admin.create_topics([NewTopic(self.topic(topic), partitions)])[self.topic(topic)].result()
        self.partitions(topic)
        return self

    def delete_topics(self, *topics):
        names = [self.topic(topic) for topic in topics]
        for deletion in self.admin.delete_topics(names).values():
            deletion.result()
        wait_until(lambda: not self.listing().keys() & names, "the topics to go")
        return self

    def grow(self, partitions, *topics):
        for topic in topics:
            name = self.topic(topic)
            self.admin.create_partitions([NewPartitions(name, partitions)])[name].result()
            wait_until(lambda topic=topic: len(self.partitions(topic)) == partitions, "the new partitions")
        return self

    def settings(self, topic):
        resource = ConfigResource(ResourceType.TOPIC, self.topic(topic))
        entries = self.admin.describe_configs([resource])[resource].result()
        return {name: entry.value for name, entry in entries.items()}

    def alter(self, topic, settings):
        wanted = {name: str(value) for name, value in settings.items()}
        entries = [ConfigEntry(*item, incremental_operation=AlterConfigOpType.SET) for item in wanted.items()]
        resource = ConfigResource(ResourceType.TOPIC, self.topic(topic), incremental_configs=entries)
        self.partitions(topic)
        self.admin.incremental_alter_configs([resource])[resource].result()
        wait_until(lambda: wanted.items() <= self.settings(topic).items(), "the new settings")
        return self

    def producer(self, partitioner="murmur2_random"):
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
            self._producers[partitioner] = Producer({**self.client, **settings})
        return self._producers[partitioner]

    def transactional_producer(self):
        """Its transactions stay open for as long as a test may take."""
        settings = {"transactional.id": f"test-{uuid.uuid4()}", "transaction.timeout.ms": 300_000}
        producer = Producer(self.client | settings)
        producer.init_transactions(60)
        return producer

    def send(self, topic, *events, key=None, **options):
        """Send events (dicts, bytes or None) and wait for the broker. A dict is keyed by its pool."""
        for event in events:
            if isinstance(event, dict):
                value, its_key = json.dumps(event), key or event.get("pool")
            else:
                value, its_key = event, key
            self.producer().produce(self.topic(topic), value, its_key, **options)
        self.flush()

    def poll(self):
        for producer in list(self._producers.values()):
            producer.poll(0)

    def flush(self):
        for producer in self._producers.values():
            assert producer.flush(120) == 0 and not self._undelivered, self._undelivered

    def new_consumer(self, isolation="read_committed", **settings):
        return Consumer(
            {
                **self.client,
                "group.id": f"{self.group}-observer",
                "enable.auto.commit": False,
                "isolation.level": isolation,
                "auto.offset.reset": "earliest",
                "fetch.wait.max.ms": 20,
                "fetch.queue.backoff.ms": 10,
                "reconnect.backoff.max.ms": 1000,
                **settings,
            }
        )

    def scan(self, topic, isolation="read_committed"):
        """Yield every record that such a consumer can see in a topic now."""
        unfinished = {part.partition for part in self.partitions(topic)}
        consumer = self.new_consumer(isolation, **{"enable.partition.eof": True})
        try:
            consumer.assign([TopicPartition(self.topic(topic), number, 0) for number in unfinished])
            while unfinished:
                record = consumer.poll(60)
                assert record is not None, f"{topic} could not be read to its end"
                if not record.error():
                    yield record
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unfinished.discard(record.partition())
        finally:
            consumer.close()

    def records(self, topic, isolation="read_committed"):
        return list(self.scan(topic, isolation))

    def events(self, topic):
        return [json.loads(record.value()) for record in self.scan(topic)]

    @patiently
    def ends(self, *topics, isolation=IsolationLevel.READ_UNCOMMITTED):
        """The offset after the last record or marker, by topic name and partition."""
        wanted = {part: OffsetSpec.latest() for topic in topics for part in self.partitions(topic)}
        answers = self.admin.list_offsets(wanted, isolation_level=isolation, request_timeout=60)
        return {(part.topic, part.partition): answer.result().offset for part, answer in answers.items()}

    @patiently
    def committed_offsets(self, owner=None):
        """The group's offsets, by topic name and partition, on its own topics or on those of `owner`."""
        # Not the admin client's call for this, which can hang or crash while a coordinator comes up.
        topics = (owner or self).listing()
        wanted = [TopicPartition(name, n) for name, topic in topics.items() for n in topic.partitions]
        if self._offset_reader is None:
            self._offset_reader = self.new_consumer("read_uncommitted", **{"group.id": self.group})
        committed = self._offset_reader.committed(wanted, 5)
        for part in committed:
            if part.error:
                raise KafkaException(part.error)
        return {(part.topic, part.partition): part.offset for part in committed if part.offset >= 0}
