"""A worker's hold on its partitions, from their restore to the next rebalance or failure.

Memory runs ahead of Kafka by the batch in progress and no more. Nothing is ever rolled back: when
a tenure ends, all of it is dropped, and the next one restores what was committed.
"""

import time
from typing import Any

from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from streamer.state import view_of
from streamer.worker.batch import Batch, Position, Routes
from streamer.worker.inbox import Inbox, Lane
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.envelopes import Parcel
from streamer.worker.kafka.state_topic import StoredPool
from streamer.worker.kafka.transaction import transact
from streamer.worker.monitoring.logs import Throttle
from streamer.worker.monitoring.metrics import Metrics
from streamer.worker.takeover import Holdings
from streamer.worker.timeouts import Timeouts

RECORDS_A_FETCH = 5_000
IDLE_SECONDS = 0.2
BACKLOG_BATCH_SECONDS = 0.5  # on a backlog nobody gains from short transactions, so they are longer


class Tenure:
    def __init__(
        self,
        cluster: Cluster,
        consumer: Consumer,
        membership: Any,
        holdings: Holdings,
        metrics: Metrics,
        poison: dict[Position, str],
    ) -> None:
        self._cluster, self._consumer, self._membership = cluster, consumer, membership
        self._producer, self._pools, self._stamps = holdings.producer, holdings.pools, holdings.stamps
        self._metrics = metrics
        self._routes = Routes(cluster, holdings.pools, poison)
        topics = cluster.kafka.topics
        places = [(part.topic, part.partition) for part in consumer.assignment()]
        self._inbox = Inbox(
            consumer, [Lane(*place, holdings.offsets.get(place, 0), topics) for place in places]
        )
        self._timeouts = Timeouts(cluster, self._inbox.lanes)
        self._timeouts.inherit(self._pools.values())
        self._rejection_log = Throttle()
        self._batch: Batch | None = None
        self._interval = cluster.kafka.commit_interval_ms / 1000
        self._next_commit = self._next_lag = 0.0
        self._is_behind = False
        metrics.own({name: view_of(stored.journal) for name, stored in self._pools.items()})

    def appetite(self) -> tuple[int, float]:
        """How many records to ask the consumer for, and how long to wait. It waits until it has them all."""
        if (until_commit := self._next_commit - time.monotonic()) > 0:
            return RECORDS_A_FETCH, until_commit
        if self._batch:
            return RECORDS_A_FETCH, 0.002 if self._inbox.is_holding else 0
        if self._is_behind:
            return RECORDS_A_FETCH, 0
        return 1, 0.01 if self._inbox.is_holding or self._timeouts.is_waiting else IDLE_SECONDS

    def receive(self, messages: list[Message]) -> list[KafkaError]:
        return self._inbox.add(messages)

    def work(self, fetch_was_full: bool) -> None:
        """Apply the records whose turn has come, and commit when it is time."""
        records = self._inbox.take()
        if records:
            self._batch = self._batch or Batch(self._routes)
            self._batch.add(records)
        if expired := self._timeouts.expire():
            self._batch = self._batch or Batch(self._routes)
            self._batch.tally.changed.update(stored.pool for stored in expired)
        self._is_behind = fetch_was_full

        now = time.monotonic()
        age = now - self._batch.started if self._batch else 0
        longest = BACKLOG_BATCH_SECONDS if fetch_was_full else self._interval if self._inbox.is_holding else 0
        if now >= self._next_commit and age >= longest:
            self.commit()
        if now >= self._next_lag:
            self._next_lag = now + 1
            self._report_lag()

    def commit(self) -> None:
        # Offsets can move with no batch, past the markers of a producer's transactions.
        moved = {lane: lane.offset for lane in self._inbox.lanes.values() if lane.offset != lane.committed}
        if not moved and not self._batch:
            return
        batch, self._batch = self._batch or Batch(self._routes), None
        started = time.monotonic()
        self._next_commit = started + self._interval

        changed = [self._pools[pool.name] for pool in batch.tally.changed]
        self._add_state(batch, changed)
        offsets = self._offsets(changed, moved)
        transact(
            self._producer,
            batch.outputs,
            batch.parcels,
            offsets,
            self._membership,
            self._cluster.commit_seconds,
        )

        for lane, offset in moved.items():
            lane.committed = offset
        self._metrics.count(batch.tally, time.monotonic() - started)
        self._metrics.views.update({stored.pool.name: view_of(stored.journal) for stored in changed})
        times = batch.tally.arrival_times
        self._timeouts.watch(changed, time.time() - times[len(times) // 2] / 1000 if times else 0)
        self._log_rejections(batch)

    def _add_state(self, batch: Batch, changed: list[StoredPool]) -> None:
        topic = self._cluster.kafka.topics.state
        record_bytes = self._cluster.record_bytes(topic)
        for stored in changed:
            if period := self._metrics.assessor.closed_period(self._metrics.views[stored.pool.name]):
                stored.pool.policy.close_period(period)
            for key, value in stored.changes(record_bytes):
                batch.parcels.append((topic, stored.partition, Parcel(key, value, [])))

    def _offsets(self, changed: list[StoredPool], moved: dict[Lane, int]) -> list[TopicPartition]:
        """Those that moved, and one for each partition whose state is written, which `takeover` relies on."""
        forwarded = self._cluster.kafka.topics.forwarded
        lanes = {*moved, *(self._inbox.lanes[forwarded, stored.partition] for stored in changed)}
        return [self._stamps.offset(lane.place.topic, lane.place.partition, lane.offset) for lane in lanes]

    def _report_lag(self) -> None:
        lanes = self._inbox.lanes
        self._metrics.lag = {
            at: max(lane.end(self._consumer) - lane.committed, 0) for at, lane in lanes.items()
        }

    def _log_rejections(self, batch: Batch) -> None:
        for rejection, origin in batch.rejections:
            self._rejection_log.warn(
                "rejected",
                rejection.reason,
                reason=rejection.reason,
                detail=rejection.detail,
                topic=origin.topic,
                partition=origin.partition,
                offset=origin.offset,
            )

    def close(self) -> None:
        self._timeouts.close()
        self._producer.purge()
        self._metrics.own({})
