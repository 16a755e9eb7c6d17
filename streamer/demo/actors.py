"""Simulated producers and servers. They know the worker only by its topics and events."""

import heapq
import random
import time
from collections.abc import Iterable
from typing import Any

import msgspec

from streamer.config import Config, KafkaConfig, kafka_of
from streamer.demo.clients import Reader, Sender
from streamer.demo.world import World
from streamer.worker import assignment_topics

_JOBS_IN_AN_EVENT = 500


class Producers:
    """Sends jobs of random types. Their ids are `prefix` and a serial number."""

    def __init__(self, kafka: KafkaConfig, sender: Sender, prefix: str) -> None:
        self.sent = 0
        self._topic = kafka.topics.arrivals
        self._sender = sender
        self._prefix = prefix
        self._chance = random.Random(1)

    def send(self, world: World, slot: int, count: int) -> None:
        types = self._chance.choices(list(world.mix), list(world.mix.values()), k=count)
        jobs = [
            {"id": f"{self._prefix}{number}", "type": name} for number, name in enumerate(types, self.sent)
        ]
        self.sent += count
        # An empty slot is sent too, as it moves the pool's clock.
        for first in range(0, max(count, 1), _JOBS_IN_AN_EVENT):
            some = jobs[first : first + _JOBS_IN_AN_EVENT]
            self._sender.send(
                self._topic, {"kind": "arrival", "pool": world.pool, "slot": slot, "jobs": some}
            )


class Servers:
    """Answers each assignment a little later, and so out of order, with its rewards and costs."""

    def __init__(self, config: Config, sender: Sender, worlds: Iterable[World]) -> None:
        kafka = kafka_of(config)
        self.received = 0
        self._worlds = {world.pool: world for world in worlds}
        self._topic = kafka.topics.feedback[0]
        self._sender = sender
        self._chance = random.Random(2)
        self._in_progress: list[tuple[float, int, dict[str, Any]]] = []  # a heap, by when each is done
        self._reader = Reader(kafka, assignment_topics(config))

    def work(self, seconds: float) -> None:
        """Take assignments for `seconds`, then report on those that are done."""
        for record in self._reader.read(seconds):
            event = msgspec.json.decode(record.value() or b"")
            if event["kind"] == "assignment" and (world := self._worlds.get(event["pool"])):
                self._start(world, event)
        while self._in_progress and self._in_progress[0][0] <= time.monotonic():
            self._sender.send(self._topic, heapq.heappop(self._in_progress)[-1])

    def close(self) -> None:
        self._reader.close()

    def _start(self, world: World, assignment: dict[str, Any]) -> None:
        chance, pair, jobs = (
            self._chance,
            (assignment["type"], assignment["server"]),
            range(assignment["count"]),
        )
        self.received += len(jobs)
        if pair not in world.success or chance.random() < world.loss:
            return
        worst, best = world.reward_range
        report = {
            "kind": "reward",
            "pool": world.pool,
            "assignment": assignment["id"],
            "rewards": [best if chance.random() < world.success[pair] else worst for _ in jobs],
            "costs": {
                budget: [means[pair] * chance.uniform(0.5, 1.5) for _ in jobs]
                for budget, means in world.costs.items()
            },
        }
        done = time.monotonic() + chance.uniform(*world.delay)
        heapq.heappush(self._in_progress, (done, self.received, report))
