"""Merge a worker's input partitions into one stream, in order of record timestamp.

A record is let out once no partition with a backlog could still deliver an earlier one. Within a
partition the order is always Kafka's. On equal timestamps arrivals go first.
"""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from confluent_kafka import Consumer, KafkaError, Message

from streamer.worker.flow.lane import Fetched, Gap, Lane

_PATIENCE_SECONDS = 5  # for a silent partition, so that one lost leader does not stop every pool
_MOST_HELD_BYTES = 64 * 2**20  # for each partition; past it, fetching pauses
_order = itemgetter(0)


class Inbox:
    def __init__(self, consumer: Consumer, lanes: list[Lane]) -> None:
        self._consumer = consumer
        self.lanes = {(lane.place.topic, lane.place.partition): lane for lane in sorted(lanes, key=_rank)}
        self.is_holding = False
        self.gaps: list[Gap] = []  # for the caller to clear

    def add(self, messages: list[Message]) -> list[KafkaError]:
        """Returns the errors that came among the messages."""
        errors = []
        for group in _runs(messages):
            lane = self.lanes.get((group[0].topic(), group[0].partition()))  # type: ignore[arg-type]
            if lane and group[0].error() is None:
                self._look_for_gap(lane, group)
                lane.add(group)
                continue
            for message in group:
                error = message.error()
                if error and error.code() != KafkaError._PARTITION_EOF:
                    errors.append(error)
                elif error and lane:
                    self._look_for_gap(lane, [message])
                    lane.reach_end(message.offset() or 0, lane.end(self._consumer))
        return errors

    def _look_for_gap(self, lane: Lane, messages: list[Message]) -> None:
        if gap := lane.gap_before(messages, self._consumer):
            self.gaps.append(gap)

    def is_drained(self) -> bool:
        """All that can be read has been let out."""
        lanes = (lane for lane in self.lanes.values() if not lane.obstacle)
        return not any(lane.held or lane.has_backlog(self._consumer) for lane in lanes)

    def lane_of(self, message: Message) -> Lane:
        return self.lanes[message.topic(), message.partition()]  # type: ignore[index]

    def put_back(self, records: list[Fetched]) -> None:
        for lane in {self.lane_of(record[1]) for record in records}:
            lane.put_back([record for record in records if self.lane_of(record[1]) is lane])

    def take(self) -> list[Fetched]:
        """The records whose turn has come."""
        holding = [lane for lane in self.lanes.values() if lane.held and self._is_open(lane)]
        if not holding:
            self.is_holding = False
            return []
        slowest = self._slowest(max(lane.newest for lane in holding))
        ready: list[Fetched] = []
        for lane in holding:
            if slowest is None:
                ready += lane.take(len(lane.held))
            else:
                up_to = bisect_right if lane.rank <= slowest.rank else bisect_left
                ready += lane.take(up_to(lane.held, slowest.newest, key=_order))
            self._regulate(lane)
        self.is_holding = any(lane.held for lane in holding)
        if len(holding) > 1:
            ready.sort(key=_order)  # stable, and the lanes are in order of rank
        return ready

    def _is_open(self, lane: Lane) -> bool:
        if lane.obstacle and not lane.obstacle.is_gone():
            self._regulate(lane)
            return False
        lane.obstacle = None
        return True

    def _slowest(self, newest: int) -> Lane | None:
        """The lane that the others must not overtake."""
        now = time.monotonic()
        slowest = None
        for lane in self.lanes.values():
            if lane.obstacle or lane.newest > newest or (slowest and lane.newest >= slowest.newest):
                continue
            if not lane.has_backlog(self._consumer):
                lane.awaited_since = None
                continue
            if lane.held or lane.awaited_since is None:
                lane.awaited_since = now
            if now - lane.awaited_since < _PATIENCE_SECONDS:
                slowest = lane
        return slowest

    def _regulate(self, lane: Lane) -> None:
        if not lane.is_paused and lane.held_bytes > _MOST_HELD_BYTES:
            self._consumer.pause([lane.place])
            lane.is_paused = True
        elif lane.is_paused and lane.held_bytes < _MOST_HELD_BYTES // 2:
            self._consumer.resume([lane.place])
            lane.is_paused = False


def _runs(messages: list[Message]) -> Iterator[list[Message]]:
    """Neighbours from one partition. Errors are kept apart from records."""
    for _, of_topic in groupby(messages, Message.topic):
        for _, of_partition in groupby(of_topic, Message.partition):
            run = list(of_partition)
            if any(map(Message.error, run)):
                yield from (list(part) for _, part in groupby(run, lambda message: message.error() is None))
            else:
                yield run


def _rank(lane: Lane) -> int:
    return lane.rank
