"""The work of one transaction: records go through the door, and what comes back is kept for the commit."""

import time

import msgspec
from confluent_kafka import Message

from streamer.dispatch import Door, Elsewhere
from streamer.events import ANYWHERE, ARRIVALS, FEEDBACK, Assignment, Channel, Rejected, Rejection, Unassigned
from streamer.worker.inbox import Fetched, Lane
from streamer.worker.kafka import envelopes
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.envelopes import Origin, Parcel
from streamer.worker.kafka.placement import home_partition
from streamer.worker.kafka.state_topic import StoredPool

Position = tuple[str, int, int | None]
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
        self.topics = topics = cluster.kafka.topics
        self.door = Door(cluster.config, {name: stored.pool for name, stored in pools.items()})
        self.queues = {  # by pool and server: the topic and the key
            name: {
                server: (topics.assignments_for(name, server), server.encode())
                for server in stored.pool.config.servers
            }
            for name, stored in pools.items()
        }

    def channel_of(self, topic: str) -> Channel:
        if topic in self.topics.feedback:
            return FEEDBACK
        return ARRIVALS if topic == self.topics.arrivals else ANYWHERE


class Batch:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self.started = time.monotonic()
        self.tally = routes.door.new_tally()
        self.outputs: list[tuple[str, bytes, bytes]] = []  # topic, value, key
        self.parcels: list[tuple[str, int, Parcel]] = []  # topic, partition or -1, record
        self.rejections: list[tuple[Rejected, Origin]] = []

    def add(self, records: list[Fetched]) -> None:
        """Every record passes through this loop, so all but the usual case is kept out of it."""
        routes = self._routes
        take, queues, poison = routes.door.take, routes.queues, routes.poison
        for _, timestamp, message, lane in records:
            value, channel = message.value(), lane.channel
            if lane.is_forwarded:
                record, origin = envelopes.unpack(message, True)
                value, channel = record.value, routes.channel_of(origin.topic)
            if value is None:
                self.tally.others["unknown", "skipped"] += 1
            elif poison and (fault := poison.get(_position(message, lane))):
                self._set_aside(routes.door.refuse(Rejection("invalid", fault), "unknown")[0], message, lane)
            else:
                try:
                    for output in take(value, channel, message.key(), timestamp):
                        if type(output) is Assignment:
                            topic, key = queues[output.pool][output.server]
                            self.outputs.append((topic, _encode(output), key))
                        else:
                            self._set_aside(output, message, lane)
                except MemoryError:
                    raise
                except Exception as error:
                    raise PoisonRecord(_position(message, lane)) from error

    def _set_aside(self, output: object, message: Message, lane: Lane) -> None:
        if type(output) is Unassigned:
            self.outputs.append((self._routes.topics.unassigned, _encode(output), output.pool.encode()))
        elif type(output) is Elsewhere:
            self._forward(output, *envelopes.unpack(message, lane.is_forwarded))
        elif type(output) is Rejected:
            self._reject(output, *envelopes.unpack(message, lane.is_forwarded))

    def _forward(self, elsewhere: Elsewhere, record: Parcel, origin: Origin) -> None:
        cluster, topic = self._routes.cluster, self._routes.topics.forwarded
        try:
            parcel = envelopes.to_forward(record, origin, cluster.record_bytes(topic))
        except Rejection as rejection:
            self.tally.others[elsewhere.kind, "forwarded"] -= 1
            self._reject(self._routes.door.refuse(rejection, elsewhere.kind)[0], record, origin)
        else:
            self.parcels.append((topic, home_partition(elsewhere.pool, cluster.partitions), parcel))

    def _reject(self, rejected: Rejected, record: Parcel, origin: Origin) -> None:
        topic = self._routes.topics.dead_letters
        letter = envelopes.dead_letter(record, origin, rejected, self._routes.cluster.record_bytes(topic))
        self.parcels.append((topic, -1, letter))
        self.rejections.append((rejected, origin))


def _position(message: Message, lane: Lane) -> Position:
    return lane.place.topic, lane.place.partition, message.offset()
