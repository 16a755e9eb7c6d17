"""When the worker may time out assignments that are overdue by their pool's clock.

On a backlog that clock runs far ahead of the world, in two ways. Feedback may be waiting in Kafka,
perhaps on another worker's partition, so nothing times out until all the feedback that was there
has been applied. And servers have only just been sent the backlog's jobs, so they are given as
long as those jobs were late, up to a whole timeout.
"""

import time
from collections.abc import Iterable
from concurrent.futures import Future

from confluent_kafka import Consumer, IsolationLevel, KafkaException

from streamer.worker.inbox import Lane
from streamer.worker.kafka.background import in_background
from streamer.worker.kafka.clients import new_reader
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.offsets import Offsets, committed_offsets
from streamer.worker.kafka.state_topic import StoredPool
from streamer.worker.kafka.topics import end_offsets

_SECONDS_BETWEEN_ROUNDS = 0.2


class Timeouts:
    def __init__(self, cluster: Cluster, lanes: dict[tuple[str, int], Lane]) -> None:
        self._cluster = cluster
        self._lanes = lanes
        self._grace_ends: dict[StoredPool, float] = {}
        self._due: dict[StoredPool, tuple[int, float]] = {}  # the tick to expire at, and not before when
        self._round: dict[StoredPool, int] = {}
        self._ends: Future[Offsets] | None = None
        self._next_round = 0.0
        self._observer: Consumer | None = None
        self._is_closed = False

    @property
    def is_waiting(self) -> bool:
        return self._ends is not None

    def inherit(self, pools: Iterable[StoredPool]) -> None:
        """The last owner's grace is lost with it, but how far overdue a pool is tells of its backlog."""
        for stored in pools:
            self.watch([stored], stored.pool.overdue_seconds())

    def watch(self, pools: Iterable[StoredPool], lateness: float) -> None:
        """These pools have changed, by arrivals that had waited `lateness` seconds."""
        now = time.monotonic()
        for stored in pools:
            pool = stored.pool
            grace = min(lateness, pool.timeout_seconds)
            grace_ends = self._grace_ends[stored] = max(now + grace, self._grace_ends.get(stored, 0))
            if stored not in self._due and pool.overdue_seconds():
                self._due[stored] = pool.clock.tick, grace_ends

    def expire(self) -> list[StoredPool]:
        """Time out what may be, and return the pools that changed. Never blocks."""
        if self._ends is None:
            if self._due and (now := time.monotonic()) >= self._next_round:
                self._next_round = now + _SECONDS_BETWEEN_ROUNDS
                self._round = {stored: tick for stored, (tick, start) in self._due.items() if start <= now}
                self._ends = in_background(self._ends_to_reach) if self._round else None
            return []
        if not self._ends.done():
            return []
        try:
            ends = self._ends.result()
        except KafkaException:
            self._ends = self._observer = None
            return []
        if any(self._lanes[place].offset < end for place, end in ends.items()):
            return []
        self._ends = None
        for stored, tick in self._round.items():
            stored.pool.expire(tick)
            del self._due[stored]
        return list(self._round)

    def close(self) -> None:
        self._is_closed = True

    def _ends_to_reach(self) -> Offsets:
        """Wait for the other workers to pass on their feedback, then say how far this one must read."""
        cluster, topics = self._cluster, self._cluster.kafka.topics
        everywhere = [(topic, number) for topic in topics.feedback for number in range(cluster.partitions)]
        ends = end_offsets(cluster.admin, everywhere, IsolationLevel.READ_UNCOMMITTED)
        theirs = {place: end for place, end in ends.items() if end and place not in self._lanes}
        while theirs and not self._is_closed:
            self._observer = self._observer or new_reader(cluster.kafka, "read_uncommitted")
            committed = committed_offsets(self._observer, theirs)
            if theirs := {place: end for place, end in theirs.items() if committed.get(place, 0) < end}:
                time.sleep(0.1)
        forwarded = [place for place, lane in self._lanes.items() if lane.is_forwarded]
        ours = {place: end for place, end in ends.items() if place in self._lanes}
        return ours | end_offsets(cluster.admin, forwarded, IsolationLevel.READ_UNCOMMITTED)
