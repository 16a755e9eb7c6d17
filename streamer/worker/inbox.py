"""Merge a worker's input partitions into one stream, in order of record timestamp.

A record is let out once no partition with a backlog could still deliver an earlier one. Within a
partition the order is always Kafka's. On equal timestamps arrivals go first.
"""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate, groupby, repeat
from operator import itemgetter

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from streamer.config import Topics
from streamer.events import ARRIVALS, FEEDBACK
from streamer.worker.kafka.envelopes import unpack

_PATIENCE_SECONDS = 5  # for a silent partition, so that one lost leader does not stop every pool
_MOST_HELD_BYTES = 64 * 2**20  # for each partition; past it, fetching pauses
_BYTES_A_RECORD = 300  # what Python adds
_order = itemgetter(0)


class Lane:
    """One partition of one input topic."""

    def __init__(self, topic: str, partition: int, offset: int, topics: Topics) -> None:
        self.place = TopicPartition(topic, partition)
        self.channel = ARRIVALS if topic == topics.arrivals else FEEDBACK
        self.is_forwarded = topic == topics.forwarded
        self.rank = 0 if topic == topics.arrivals else 1 if self.is_forwarded else 2
        self.committed = offset
        self.held: list[Fetched] = []
        self.held_bytes = 0
        self.newest = -(2**63)  # the order of the last record fetched
        self.is_paused = False
        self.awaited_since: float | None = None
        self._end_when_drained = 0  # beyond `_fetched` while a producer's transaction is open
        self._fetched: int | None = None  # the offset after the last record, or marker, fetched

    @property
    def offset(self) -> int:
        """Everything before this has been let out."""
        if self.held:
            return self.held[0][2].offset() or 0
        return self.committed if self._fetched is None else self._fetched

    def add(self, messages: list[Message]) -> None:
        if (messages[0].offset() or 0) < (self._fetched or 0):
            raise KafkaException(
                KafkaError(KafkaError.OFFSET_OUT_OF_RANGE, f"{self.place.topic} went backwards")
            )
        if self.is_forwarded:
            times = [unpack(message, True)[1].timestamp for message in messages]
        else:
            times = [message.timestamp()[1] for message in messages]
        orders = times
        if times != sorted(times) or (self.held and times[0] < self.newest):
            orders = list(accumulate(times, max, initial=self.newest if self.held else times[0]))[1:]
        self.held += zip(orders, times, messages, repeat(self))
        self.held_bytes += sum(map(len, messages)) + _BYTES_A_RECORD * len(messages)
        self.newest, self._fetched = orders[-1], (messages[-1].offset() or 0) + 1
        self._end_when_drained, self.awaited_since = 0, None

    def reach_end(self, offset: int, end: int) -> None:
        self._fetched = max(offset, self._fetched or 0)
        self._end_when_drained, self.awaited_since = end, None

    def has_backlog(self, consumer: Consumer) -> bool:
        end = self.end(consumer)
        if end < 0 or self._fetched is None:
            return True
        if end <= max(self._fetched, self._end_when_drained):
            return False
        return end > consumer.position([self.place])[0].offset  # it counts markers, which we never see

    def end(self, consumer: Consumer) -> int:
        """As of the last fetch; negative before the first."""
        return consumer.get_watermark_offsets(self.place, cached=True)[1]

    def take(self, count: int) -> list["Fetched"]:
        taken = self.held[:count]
        self.held_bytes -= self.held_bytes * count // len(self.held)
        del self.held[:count]
        return taken


Fetched = tuple[int, int, Message, Lane]  # its place in the order, its timestamp in ms, itself, its lane


class Inbox:
    def __init__(self, consumer: Consumer, lanes: list[Lane]) -> None:
        self._consumer = consumer
        self.lanes = {(lane.place.topic, lane.place.partition): lane for lane in sorted(lanes, key=_rank)}
        self.is_holding = False

    def add(self, messages: list[Message]) -> list[KafkaError]:
        """Returns the errors that came among the messages."""
        errors = []
        for group in _runs(messages):
            lane = self.lanes.get((group[0].topic(), group[0].partition()))  # type: ignore[arg-type]
            if lane and group[0].error() is None:
                lane.add(group)
                continue
            for message in group:
                error = message.error()
                if error and error.code() != KafkaError._PARTITION_EOF:
                    errors.append(error)
                elif error and lane:
                    lane.reach_end(message.offset() or 0, lane.end(self._consumer))
        return errors

    def take(self) -> list[Fetched]:
        """The records whose turn has come."""
        holding = [lane for lane in self.lanes.values() if lane.held]
        if not holding:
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

    def _slowest(self, newest: int) -> Lane | None:
        """The lane that the others must not overtake."""
        now = time.monotonic()
        slowest = None
        for lane in self.lanes.values():
            if lane.newest > newest or (slowest and lane.newest >= slowest.newest):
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
