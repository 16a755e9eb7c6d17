"""One installation of the product on a broker: a configuration file, its own group and topics, workers."""

import contextlib
import functools
import json
import os
import subprocess
import sys
import time
import uuid
from pathlib import Path

from confluent_kafka import (
    Consumer,
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec

from tests.support.processes import wait_until
from tests.support.workers import WorkerProcess

ROOT = Path(__file__).parents[2]
INPUTS = ("arrivals", "feedback", "forwarded")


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


class Deployment:
    """Topics are named by what follows the group: "arrivals", "dead-letters" and so on.

    The test's own clients use `brokers`; `configure` may send the workers to another listener.
    """

    def __init__(self, brokers, directory):
        self.brokers = brokers
        self.group = f"pond-{uuid.uuid4().hex[:8]}"
        self.path = directory / f"{self.group}.toml"
        self.environment = {"POND_LISTEN": ""}
        self.inputs = INPUTS
        self.workers = []
        self.client = {"bootstrap.servers": brokers, "log_level": 0}
        self.admin = AdminClient(self.client)
        self._undelivered = []
        self._producer = self.new_producer({"partitioner": "murmur2_random"})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()

    def configure(self, pools, partitions=2, kafka="", brokers=None):
        """Write the configuration. `pools` is TOML; `kafka` is more TOML that follows the [kafka] table."""
        self.path.write_text(
            f'[metrics]\nlisten = "${{POND_LISTEN}}"\n\n'
            f'[kafka]\nbrokers = "{brokers or self.brokers}"\ngroup = "{self.group}"\n'
            f"partitions = {partitions}\n{kafka}\n\n{pools}",
            encoding="utf-8",
        )
        return self

    def config(self):
        from streamer.dispatch.config_file import parse_config

        text = self.path.read_text(encoding="utf-8")
        for name, value in self.environment.items():
            text = text.replace(f"${{{name}}}", value)
        return parse_config(text)

    def create_topics(self):
        from streamer.worker.topics import create_topics

        create_topics(self.config())
        return self

    def start_worker(self, *options, program=("streamer",)):
        """Start `streamer run`, or another module that takes its arguments. Does not wait for it."""
        command = [sys.executable, "-m", *program, "run", "-c", self.path, "--log-format", "json", *options]
        log = self.path.with_suffix(f".worker-{len(self.workers)}.log")
        environment = {key: value for key, value in self.environment.items() if key != "POND_LISTEN"}
        self.workers.append(WorkerProcess(command, log, {"PYTHONPATH": str(ROOT), **environment}))
        return self.workers[-1]

    def command(self, name, *options):
        """Run a command such as `inspect` on this configuration, to its end."""
        return subprocess.run(
            [sys.executable, "-m", "streamer", name, "-c", self.path, *options],
            env={**os.environ, **self.environment},
            capture_output=True,
            text=True,
            timeout=120,
        )

    def topic(self, name):
        return f"{self.group}.{name}"

    def new_producer(self, settings):
        return Producer(
            {
                **self.client,
                "enable.idempotence": True,
                "message.max.bytes": 20 << 20,
                "reconnect.backoff.max.ms": 1000,
                "on_delivery": lambda error, _: error and self._undelivered.append(error),
                **settings,
            }
        )

    def send(self, topic, *events, key=None, **options):
        """Send events (dicts, bytes or None) and wait for the broker. A dict is keyed by its pool."""
        for event in events:
            if isinstance(event, dict):
                self._producer.produce(
                    self.topic(topic), json.dumps(event), key or event.get("pool"), **options
                )
            else:
                self._producer.produce(self.topic(topic), event, key, **options)
        self.flush(self._producer)

    def flush(self, producer):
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

    @patiently
    def partitions(self, topic):
        name = self.topic(topic)
        described = self.admin.describe_topics(TopicCollection([name]), request_timeout=60)[name].result()
        return [TopicPartition(name, partition.id) for partition in described.partitions]

    @patiently
    def ends(self, *topics, isolation=IsolationLevel.READ_UNCOMMITTED):
        """The offset after the last record or marker, by topic name and partition."""
        wanted = {part: OffsetSpec.latest() for topic in topics for part in self.partitions(topic)}
        answers = self.admin.list_offsets(wanted, isolation_level=isolation, request_timeout=60)
        return {(part.topic, part.partition): answer.result().offset for part, answer in answers.items()}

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
    def committed_offsets(self):
        request = [ConsumerGroupTopicPartitions(self.group)]
        answer = self.admin.list_consumer_group_offsets(request, request_timeout=60)[self.group].result()
        return {(part.topic, part.partition): part.offset for part in answer.topic_partitions}

    def settle(self, timeout=120):
        """Wait until the workers have committed past all input, and all that they wrote can be read."""
        wait_until(self._settled, "the workers to commit all their input", timeout)

    def _settled(self):
        assert any(worker.running for worker in self.workers), "no worker is running"
        # Offsets first: whatever their transactions forwarded then shows in the ends.
        committed = self.committed_offsets()
        prefix = self.topic("")
        names = [name for name in self.admin.list_topics(timeout=60).topics if name.startswith(prefix)]
        topics = [name.removeprefix(prefix) for name in names]
        ends = self.ends(*topics)
        if ends != self.ends(*topics, isolation=IsolationLevel.READ_COMMITTED):
            return False
        inputs = {self.topic(topic) for topic in self.inputs}
        behind = [(*part, committed.get(part, 0)) for part in ends if part[0] in inputs]
        behind = [(name, number, offset) for name, number, offset in behind if offset < ends[name, number]]
        # What is left of the forwarded topic may be markers and aborted records, which nobody commits past.
        return all(name == self.topic("forwarded") for name, *_ in behind) and not self._any_record(behind)

    def _any_record(self, positions):
        if not positions:
            return False
        consumer = self.new_consumer(**{"enable.partition.eof": True})
        try:
            consumer.assign([TopicPartition(*position) for position in positions])
            ends = consumer.consume(len(positions), 60)
            return len(ends) < len(positions) or not all(end.error() for end in ends)
        finally:
            consumer.close()
