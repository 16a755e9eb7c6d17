"""Where the demo runs: on a broker inside this process, or in its own corner of a real cluster."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from streamer.config import Config, kafka_of
from streamer.demo.clients import TIMEOUT
from streamer.demo.story import Story
from streamer.worker import REQUEST_SECONDS, connect, create_missing_topics, topic_names


@contextmanager
def embedded(story: Story) -> Iterator[Config]:
    """librdkafka's mock cluster, which listens on loopback for as long as the client that made it lives."""
    with Producer({"test.mock.num.brokers": 1, "log_level": 0}) as host:
        (broker,) = host.list_topics(timeout=TIMEOUT).brokers.values()
        config = story.config(f"{broker.host}:{broker.port}", "pond-demo")
        for topic in topic_names(config):
            host.list_topics(topic, TIMEOUT)  # asking for a topic is the only way to create one here
        yield config


@contextmanager
def borrowed(story: Story, brokers: str, warn: Callable[[str], None]) -> Iterator[Config]:
    """A group and topics with a new random name, deleted afterwards."""
    config = story.config(brokers, f"pond-demo-{secrets.token_hex(4)}")
    admin = connect(kafka_of(config))
    try:
        create_missing_topics(config)
        yield config
    finally:
        # Only a warning, so that it hides neither the verdict nor the error that ended the demo.
        if problem := _clean_up(admin, config):
            warn(f"The topics {kafka_of(config).group}.* could not be deleted: {problem.str()}")


def _clean_up(admin: AdminClient, config: Config) -> KafkaError | None:
    group = kafka_of(config).group
    with suppress(KafkaException):  # it may never have formed, and Kafka drops an empty group by itself
        admin.delete_consumer_groups([group], request_timeout=5)[group].result()
    for deletion in admin.delete_topics(topic_names(config), request_timeout=REQUEST_SECONDS).values():
        try:
            deletion.result()
        except KafkaException as exception:
            error: KafkaError = exception.args[0]
            if error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                return error
    return None
