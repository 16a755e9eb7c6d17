"""The lab's producers and servers, joined to a worker by its topics."""

import math
import random
from collections.abc import Callable, Mapping, Sequence

import orjson

from streamer.config import Config, kafka_of
from streamer.demo.clients import Listener, Sender
from streamer.lab import EventDict, Producers, Servers, World
from streamer.worker import assignment_topics

_JOBS_IN_AN_EVENT = 500


class Cast:
    def __init__(self, config: Config, sender: Sender, worlds: Sequence[World], prefix: str) -> None:
        """A job's id is `prefix` and a serial number."""
        kafka, chance = kafka_of(config), random.Random(1)
        self.producers: Mapping[str, Producers] = {
            world.name: Producers(world, chance, prefix=prefix) for world in worlds
        }
        self.sent = self.received = 0  # jobs
        self.rewards_sent = 0
        self._servers = {world.name: Servers(world, chance) for world in worlds}
        self._topics, self._sender = kafka.topics, sender
        self._reader = Listener(kafka, assignment_topics(config))

    @property
    def is_finished(self) -> bool:
        """Every job so far has been done, and there is nothing more to report."""
        is_quiet = all(servers.reports.next_slot == math.inf for servers in self._servers.values())
        return is_quiet and self.received == self.sent

    def send_jobs(self, pool: str, slot: int, jobs: Sequence[EventDict]) -> None:
        self.sent += len(jobs)
        # An empty slot is sent too, as it moves the pool's clock.
        for first in range(0, max(len(jobs), 1), _JOBS_IN_AN_EVENT):
            some = jobs[first : first + _JOBS_IN_AN_EVENT]
            self._sender.send(
                self._topics.arrivals, {"kind": "arrival", "pool": pool, "slot": slot, "jobs": some}
            )

    def work(self, seconds: float, slot_of: Callable[[str], int]) -> None:
        """Take assignments for `seconds`, then send the reports that are due. `slot_of` is a pool's time."""
        for record in self._reader.read(seconds):
            event = orjson.loads(record.value() or b"")
            if event["kind"] == "assignment" and (servers := self._servers.get(event["pool"])):
                self.received += event["count"]
                servers.serve(event["slot"], event)
        for pool, servers in self._servers.items():
            slot = slot_of(pool)
            for event in (*servers.endings.due(slot), *servers.reports.due(slot)):
                self.rewards_sent += len(event.get("rewards", ())) + ("reward" in event)
                self._sender.send(self._topics.feedback[0], event | {"pool": pool})

    def close(self) -> None:
        self._reader.close()
