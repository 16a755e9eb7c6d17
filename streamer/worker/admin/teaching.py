"""Send a log's rewards to a pool: all of them, or none."""

from contextlib import suppress

from confluent_kafka import KafkaException

from streamer.config import KafkaConfig
from streamer.errors import Failure
from streamer.worker.kafka.clients import connect, new_producer, one_line, plain_errors
from streamer.worker.kafka.topics import partition_count

_WAIT_SECONDS = 30


def send_feedback(kafka: KafkaConfig, pool: str, events: list[bytes]) -> None:
    """One transaction. Its id is fixed, so a new run first aborts whatever a killed run left open."""
    topic = kafka.topics.feedback[0]
    with plain_errors(kafka):
        partition_count(connect(kafka), kafka, [topic, kafka.topics.state])
        producer = new_producer(kafka, f"{kafka.group}-teach-{pool}")
        producer.init_transactions(_WAIT_SECONDS)
        producer.begin_transaction()
    committing = False
    try:
        for event in events:
            producer.produce(topic, event, key=pool)
        committing = True
        producer.commit_transaction(_WAIT_SECONDS)
    except KafkaException as exception:
        error = exception.args[0]
        cause = f"Kafka at {kafka.brokers}: {one_line(error.str())}"
        if committing and not error.txn_requires_abort():
            raise Failure(
                f"{cause}; the commit was not confirmed, so see `streamer inspect` before you try again"
            ) from None
        with suppress(KafkaException):  # the broker also aborts it, but only after its timeout
            producer.abort_transaction(_WAIT_SECONDS)
        raise Failure(f"{cause}; nothing was taught, so it is safe to try again") from None
