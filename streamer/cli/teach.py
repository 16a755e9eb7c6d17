"""`streamer teach`: give a pool a warm start from a CSV log, as rewards that teach and are not charged."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from streamer.cli import lab_options as options
from streamer.cli.common import ConfigOption, console, errors
from streamer.errors import Failure

if TYPE_CHECKING:
    from streamer.dispatch.config import KafkaConfig

_WAIT_SECONDS = 30


def teach(
    log: options.LogArgument,
    config: ConfigOption,
    type_column: options.TypeColumn,
    server_column: options.ServerColumn,
    reward_column: options.RewardColumn,
    pool: options.PoolOption = None,
    encoding: options.EncodingOption = None,
    decimal: options.DecimalOption = None,
    print_events: Annotated[
        bool, typer.Option("--print", help="Print JSON Lines for `streamer pipe`, and send nothing.")
    ] = False,
) -> None:
    """Teach a pool the rewards in a log of past jobs. All of them are sent, or none."""
    from streamer import load_config
    from streamer.dispatch.kafka_config import kafka_of
    from streamer.lab.contenders import choose_pool
    from streamer.lab.logs import Columns, read_log, teaching_events

    settings = load_config(config)
    kafka = None if print_events else kafka_of(settings)
    name, pool_config = choose_pool(settings, pool)
    rows = read_log(log, pool_config, Columns(type_column, server_column, reward_column), encoding, decimal)
    events = teaching_events(rows, name, pool_config)
    if kafka is None:
        errors.print(rows.summary())
        sys.stdout.buffer.writelines(event + b"\n" for event in events)
        return
    console.print(rows.summary(), soft_wrap=True)
    _send(kafka, name, events)
    console.print(f"Sent {rows.rows:,} rewards for {name} to {kafka.topics.feedback[0]}", soft_wrap=True)


def _send(kafka: "KafkaConfig", pool: str, events: list[bytes]) -> None:
    """One transaction. Its id is fixed, so a new run first aborts whatever a killed run left open."""
    from confluent_kafka import KafkaException

    from streamer.worker.clients import connect, new_producer, one_line, plain_errors
    from streamer.worker.topics import partition_count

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
