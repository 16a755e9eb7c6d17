"""One membership of the consumer group: follow its rebalances, restore, and feed the tenure.

The assignor is eager, so a rebalance takes every partition away before it hands any out. Its
callbacks fire inside `consume`. The restore runs in a thread while this one keeps polling, so that
it can outlast `max.poll.interval.ms` and give way to another rebalance.
"""

import logging
import time
from concurrent.futures import Future
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from streamer.worker.batch import Position
from streamer.worker.kafka.background import in_background
from streamer.worker.kafka.clients import new_consumer, one_line, raise_if_refused
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.monitoring.logs import Throttle, log
from streamer.worker.monitoring.metrics import Metrics
from streamer.worker.takeover import Holdings, Progress, take_over
from streamer.worker.tenure import IDLE_SECONDS, Tenure

_SLOW_RESTORE_SECONDS = 30


class _Restore:
    def __init__(self, cluster: Cluster, assigned: list[TopicPartition], membership: Any) -> None:
        self.partitions = sorted({part.partition for part in assigned})
        self.membership = membership  # from before the restore: a later one could vouch for stale state
        self.started = time.monotonic()
        self._next_warning = self.started + _SLOW_RESTORE_SECONDS
        self.progress = Progress()
        self.holdings: Future[Holdings] = in_background(lambda: self._run(cluster, assigned))

    def _run(self, cluster: Cluster, assigned: list[TopicPartition]) -> Holdings:
        cluster.partitions = cluster.count_partitions()
        if len(assigned) != len(self.partitions) * len(cluster.kafka.topics.inputs):
            cause = "the partitions assigned differ by topic; do all workers have the same [kafka.topics]?"
            raise KafkaException(KafkaError(KafkaError._STATE, cause))
        return take_over(cluster, self.partitions, self.progress)

    def warn_if_slow(self) -> None:
        if time.monotonic() > self._next_warning:
            self._next_warning += _SLOW_RESTORE_SECONDS
            detail = f"waiting for {self.progress.waiting_for}"
            log("restoring", logging.WARNING, partitions=self.partitions, detail=detail)


class Member:
    def __init__(self, cluster: Cluster, metrics: Metrics, poison: dict[Position, str]) -> None:
        self._cluster, self._metrics, self._poison = cluster, metrics, poison
        self._errors: list[KafkaError] = []
        self._error_log = Throttle(lines=1)
        self._restore: _Restore | None = None
        self._tenure: Tenure | None = None
        self.is_ready = False
        self._consumer = new_consumer(cluster.kafka, self._errors.append)
        self._consumer.subscribe(
            cluster.kafka.topics.inputs,
            on_assign=self._on_assign,
            on_revoke=self._on_revoke,
            on_lost=self._on_lost,
        )

    def turn(self) -> None:
        """One round of the loop. Raises `KafkaException` when this membership has to be given up."""
        wanted, seconds = (
            self._tenure.appetite() if self._tenure else (1, 0.01 if self._restore else IDLE_SECONDS)
        )
        messages = self._consumer.consume(wanted, seconds)
        # After a rebalance within that call there is no tenure, and its records will be fetched again.
        if self._tenure:
            self._errors += self._tenure.receive(messages)
            self._tenure.work(fetch_was_full=len(messages) == wanted)
        else:
            self._errors += filter(None, (message.error() for message in messages))
        if self._restore and self._restore.holdings.done():
            self._begin_tenure(self._restore)
        elif self._restore:
            self._restore.warn_if_slow()
        while self._errors:
            self._weigh(self._errors.pop(0))

    def _weigh(self, error: KafkaError) -> None:
        raise_if_refused(error, self._cluster.kafka)
        if error.fatal() or error.code() == KafkaError._FATAL:
            raise KafkaException(error)
        if error.code() not in (KafkaError._PARTITION_EOF, KafkaError._ALL_BROKERS_DOWN):
            self._error_log.warn("kafka", error.name(), detail=one_line(error.str()))

    def _on_assign(self, consumer: Consumer, assigned: list[TopicPartition]) -> None:
        self._let_go()
        consumer.assign(assigned)
        log("assigned", partitions=sorted({part.partition for part in assigned}))
        if assigned:
            consumer.pause(assigned)
            self._restore = _Restore(self._cluster, assigned, consumer.consumer_group_metadata())
        else:
            self.is_ready = True  # a spare

    def _begin_tenure(self, restore: _Restore) -> None:
        self._restore = None
        holdings = restore.holdings.result()
        # From the very offsets that go with the restored state, wherever the consumer had got to.
        assigned = self._consumer.assignment()
        for part in assigned:
            part.offset = holdings.offsets.get((part.topic, part.partition), OFFSET_BEGINNING)
        self._consumer.assign(assigned)
        self._tenure = Tenure(
            self._cluster, self._consumer, restore.membership, holdings, self._metrics, self._poison
        )
        self._consumer.resume(assigned)
        self.is_ready = True
        seconds = time.monotonic() - restore.started
        self._metrics.restore_seconds.observe(seconds)
        pending = sum(stored.pool.ledger.pending for stored in holdings.pools.values())
        log(
            "restored",
            partitions=restore.partitions,
            pools=len(holdings.pools),
            pending=pending,
            seconds=round(seconds, 3),
        )

    def _on_revoke(self, _: Consumer, revoked: list[TopicPartition], lost: bool = False) -> None:
        self._let_go()
        log("revoked", partitions=sorted({part.partition for part in revoked}), lost=lost)

    def _on_lost(self, consumer: Consumer, lost: list[TopicPartition]) -> None:
        self._on_revoke(consumer, lost, lost=True)

    def _let_go(self) -> None:
        """No transaction is open between turns, so the batch in progress can simply be dropped."""
        self.is_ready = False
        if self._restore:
            self._restore.progress.is_cancelled = True
        if self._tenure:
            self._tenure.close()
        self._restore = self._tenure = None

    def finish(self) -> None:
        """Commit the batch in progress."""
        if self._tenure:
            self._tenure.commit()

    def close(self) -> None:
        """Leave the group, so that the others take over at once."""
        self._let_go()
        self._consumer.close()
