"""Simulated servers, who do what they are assigned and report on it later, or never."""

import heapq
import random
from collections.abc import Iterator
from itertools import count as serial_numbers
from typing import NamedTuple

from streamer.lab.worlds.world import EventDict, Period, World
from streamer.pool import Scale


class Work(NamedTuple):
    """What a server did for one assignment, whether or not it ever says so."""

    type: int
    server: int
    jobs: int
    spent: dict[str, float]  # by budget, of those whose costs are reported


class Servers:
    def __init__(self, world: World, chance: random.Random) -> None:
        self._world, self._chance = world, chance
        self._types = {name: place for place, name in enumerate(world.pool.job_types)}
        self._servers = {name: place for place, name in enumerate(world.pool.servers)}
        self._budgets = {name: list(world.pool.constraints).index(name) for name in world.reported_costs}
        self._scale = Scale(world.pool)
        self._reports: list[tuple[int, int, EventDict]] = []  # a heap, by the slot in which each is due
        self._order = serial_numbers()

    def serve(self, slot: int, assignment: EventDict) -> Work | None:
        """None for a job type or a server that this world lacks, as after an edit of the configuration."""
        job_type, server = self._types.get(assignment["type"]), self._servers.get(assignment["server"])
        if job_type is None or server is None:
            return None
        period, count, feedback = self._world.period_at(slot), assignment["count"], self._world.feedback
        rewards = self._draw_rewards(period, job_type, server, count)
        costs = {name: self._draw_costs(period, name, job_type, server, count) for name in self._budgets}
        report = {"kind": "reward", "assignment": assignment["id"], "rewards": rewards}
        if costs:
            report["costs"] = costs
        if not feedback.loss or self._chance.random() >= feedback.loss:
            wait = round(self._chance.expovariate(1 / feedback.delay)) if feedback.delay else 0
            heapq.heappush(self._reports, (slot + wait, next(self._order), report))
        return Work(job_type, server, count, {name: sum(amounts) for name, amounts in costs.items()})

    def reports(self, slot: int) -> Iterator[EventDict]:
        """Those that are due by this slot."""
        while self._reports and self._reports[0][0] <= slot:
            yield heapq.heappop(self._reports)[-1]

    def _draw_rewards(self, period: Period, job_type: int, server: int, count: int) -> list[float]:
        world, mean = self._world, period.scores.item(job_type, server)
        if world.logged:
            return self._chance.choices(world.logged[job_type, server], k=count)
        if world.deviation is None:
            (worst, best), coin = world.pool.reward_range, self._chance.random
            return [best if coin() < mean else worst for _ in range(count)]
        scores = [mean] * count
        if world.deviation and 0 < mean < 1:
            size = mean * (1 - mean) / world.deviation**2 - 1
            scores = [self._chance.betavariate(mean * size, (1 - mean) * size) for _ in range(count)]
        low, high = sorted(world.pool.reward_range)  # rounding may step just outside
        return [min(max(self._scale.reward(score), low), high) for score in scores]

    def _draw_costs(self, period: Period, budget: str, job_type: int, server: int, count: int) -> list[float]:
        mean = period.weights.item(self._budgets[budget], job_type, server)
        variation = self._world.reported_costs[budget]
        if not variation or not mean:
            return [mean] * count
        return [self._chance.gammavariate(variation**-2, mean * variation**2) for _ in range(count)]
