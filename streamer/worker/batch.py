"""The work of one transaction: records are applied in memory, and what they give is kept for the commit."""

import time
from collections import Counter

import msgspec
from confluent_kafka import Message

from streamer.dispatch.arrivals import apply_arrival
from streamer.dispatch.events import KINDS, Arrival, Event, Rejection, Reward
from streamer.dispatch.feedback import apply_reward
from streamer.dispatch.outputs import Assignment, Output, Rejected, Unassigned
from streamer.dispatch.parsing import ANYWHERE, ARRIVALS, FEEDBACK, Source, parse_event
from streamer.dispatch.routing import PoolNames, apply
from streamer.worker import envelopes
from streamer.worker.cluster import Cluster
from streamer.worker.envelopes import Origin, Parcel
from streamer.worker.inbox import Lane, Record
from streamer.worker.placement import home_partition
from streamer.worker.state_topic import StoredPool

Position = tuple[str, int, int | None]
Home = tuple[StoredPool, dict[str, tuple[str, bytes]]]  # a pool, and each server's topic and key
_encode = msgspec.json.Encoder().encode


class PoisonRecord(Exception):
    """A record met a fault of ours, and may have been applied in part. Memory cannot be trusted."""

    def __init__(self, position: Position) -> None:
        self.position = position


class Routes:
    """What stays the same from batch to batch."""

    def __init__(self, cluster: Cluster, pools: dict[str, StoredPool], poison: dict[Position, str]) -> None:
        self.cluster = cluster
        self.poison = poison  # records to turn down unread, each with the reason
        self.topics = cluster.kafka.topics
        self.pool_names = PoolNames(cluster.config.pools)
        self.owned: dict[object, Home] = {}  # by the pool's name, as text and as a record's key
        for name, stored in pools.items():
            queues = {
                server: (self.topics.assignments_for(name, server), server.encode())
                for server in stored.pool.config.servers
            }
            self.owned[name] = self.owned[name.encode()] = stored, queues
        # Where there is one pool, a record need not name it, and its key means nothing.
        self.only = next(iter(self.owned.values()), None) if len(cluster.config.pools) == 1 else None

    def source_of(self, topic: str) -> Source:
        if topic in self.topics.feedback:
            return FEEDBACK
        return ARRIVALS if topic == self.topics.arrivals else ANYWHERE


class Batch:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self.started = time.monotonic()
        self.changed: set[StoredPool] = set()
        self.outputs: list[tuple[str, bytes, bytes]] = []  # topic, value, key
        self.parcels: list[tuple[str, int, Parcel]] = []  # topic, partition or -1, record
        self.rejections: list[tuple[Rejection, Origin]] = []
        self.arrival_times: list[int] = []
        self._rewards = 0
        self._outcomes: Counter[tuple[str, str]] = Counter()

    @property
    def outcomes(self) -> Counter[tuple[str, str]]:
        """How many events there were of each kind and outcome."""
        usual = {("arrival", "accepted"): len(self.arrival_times), ("reward", "accepted"): self._rewards}
        return Counter(usual) + self._outcomes

    def add(self, records: list[Record]) -> None:
        """Every record passes through this loop, so all but the usual case is kept out of it."""
        routes = self._routes
        owned, only, poison = routes.owned, routes.only, routes.poison
        for _, timestamp, message, lane in records:
            value, source = message.value(), lane.source
            if lane.is_forwarded:
                record, origin = envelopes.unpack(message, True)
                value, source = record.value, routes.source_of(origin.topic)
            if value is None:
                self._outcomes["unknown", "skipped"] += 1
                continue
            event = None
            try:
                if poison and (fault := poison.get(_position(message, lane))):
                    raise Rejection("invalid", fault)
                event = parse_event(value, source)
                home = only or owned.get(message.key()) if event.pool is None else owned.get(event.pool)
                if home is None and (home := self._find(event, message, lane)) is None:
                    continue
                stored, queues = home
                if type(event) is Reward:
                    apply_reward(stored.pool, event)
                    self._rewards += 1
                elif type(event) is Arrival:
                    for output in apply_arrival(stored.pool, event, len(value), timestamp):
                        if type(output) is Assignment:
                            topic, key = queues[output.server]
                            self.outputs.append((topic, _encode(output), key))
                        else:
                            self._set_aside(output, message, lane)
                    self.arrival_times.append(timestamp)
                else:
                    apply(stored.pool, event, len(value))
                    self._outcomes[KINDS[type(event)], "accepted"] += 1
                self.changed.add(stored)
            except Rejection as rejection:
                self._reject(message, lane, rejection, KINDS[type(event)] if event else rejection.kind)
            except MemoryError:
                raise
            except Exception as error:
                raise PoisonRecord(_position(message, lane)) from error

    def _find(self, event: Event, message: Message, lane: Lane) -> Home | None:
        """For a record that does not plainly name a pool of ours. One for another worker is forwarded."""
        name = self._routes.pool_names.of(event, message.key())
        home = self._routes.owned.get(name)
        if home is None:
            self._forward(message, lane, name)
            self._outcomes[KINDS[type(event)], "forwarded"] += 1
        return home

    def _set_aside(self, output: Output, message: Message, lane: Lane) -> None:
        if type(output) is Unassigned:
            self.outputs.append((self._routes.topics.unassigned, _encode(output), output.pool.encode()))
        elif type(output) is Rejected:  # some of its jobs were duplicates, and the event counts as that
            self._outcomes["arrival", "accepted"] -= 1
            self._reject(message, lane, Rejection(output.reason, output.detail), "arrival")

    def _forward(self, message: Message, lane: Lane, pool: str) -> None:
        cluster, topic = self._routes.cluster, self._routes.topics.forwarded
        parcel = envelopes.to_forward(
            *envelopes.unpack(message, lane.is_forwarded), cluster.record_bytes(topic)
        )
        self.parcels.append((topic, home_partition(pool, cluster.partitions), parcel))

    def _reject(self, message: Message, lane: Lane, rejection: Rejection, kind: str) -> None:
        topic = self._routes.topics.dead_letters
        record, origin = envelopes.unpack(message, lane.is_forwarded)
        letter = envelopes.dead_letter(record, origin, rejection, self._routes.cluster.record_bytes(topic))
        self.parcels.append((topic, -1, letter))
        self.rejections.append((rejection.with_traceback(None), origin))
        self._outcomes[kind, rejection.reason] += 1


def _position(message: Message, lane: Lane) -> Position:
    return lane.place.topic, lane.place.partition, message.offset()
