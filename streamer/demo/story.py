"""What the demo plays: requests to three language models, under a budget that is cut halfway."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import orjson

from streamer.config import Config, parse_config
from streamer.lab import World, parse_world

SLOTS = 300
SLOT_SECONDS = 0.05

POOL = "models"
_PRICES = "{ small = 1, medium = 3, large = 10 }"  # cents a request
_COSTS = f"{{ chat = {_PRICES}, code = {_PRICES}, maths = {_PRICES} }}"

OPENING = (
    "Three language models cost 1, 3 and 10 cents a request. The worker must learn\n"
    "which is worth its price for each type of job, and keep within its limits."
)
AFTER_THE_CUT = (
    "An event has cut the budget by a third. Each cent now has a higher price,\n"
    "so the worker keeps the large model for the jobs where it adds most."
)


@dataclass(frozen=True)
class Story:
    arrivals: Sequence[int]  # jobs in each slot

    @classmethod
    def steady(cls) -> "Story":
        return cls(np.random.default_rng(1).poisson(30, SLOTS).tolist())

    @classmethod
    def from_times(cls, times: Sequence[float]) -> "Story":
        """Every arrival, with the whole span of time squeezed into the demo's slots."""
        slots = min(SLOTS, len(set(times)))
        return cls(np.histogram(np.subtract(times, min(times)), slots)[0].tolist())

    @property
    def rate(self) -> float:
        return sum(self.arrivals) / len(self.arrivals)

    @property
    def cut_slot(self) -> int:
        return (len(self.arrivals) + 1) // 2

    def config(self, brokers: str, group: str) -> Config:
        return parse_config(f"""
            [kafka]
            brokers = {orjson.dumps(brokers).decode()}
            group = "{group}"
            partitions = 1
            client."fetch.wait.max.ms" = 10  # the embedded broker always waits this long

            [metrics]
            listen = ""

            {self._pool()}
        """)

    def world(self) -> World:
        scenario = f"""
            slots = {len(self.arrivals)}
            arrivals.rate = {{ chat = 0.5, code = 0.3, maths = 0.2 }}  # only the mix, as the volumes are ours
            rewards.mean.chat = {{ small = 0.70, medium = 0.76, large = 0.80 }}
            rewards.mean.code = {{ small = 0.30, medium = 0.72, large = 0.82 }}
            rewards.mean.maths = {{ small = 0.15, medium = 0.40, large = 0.85 }}
            costs.spend = {{ mean = {_COSTS}, variation = 0.3 }}
            feedback.delay = 4

            [[events]]
            slot = {self.cut_slot}
            kind = "budget"
            constraint = "spend"
            limit = {2.8 * self.rate}
        """
        world = parse_world(scenario, POOL, parse_config(self._pool()).pools[POOL])
        return replace(world, volumes=np.array(self.arrivals))

    def _pool(self) -> str:
        """Limits are in proportion to the traffic, so that they bind on any trace."""
        return f"""
            [pools.{POOL}]
            job_types = ["chat", "code", "maths"]
            servers = ["small", "medium", "large"]

            [pools.{POOL}.constraints]
            spend = {{ kind = "budget", shared = true, limit = {4.2 * self.rate}, cost = {_COSTS} }}
            load = {{ kind = "capacity", limit.medium = {0.4 * self.rate}, limit.large = {0.4 * self.rate} }}
            share = {{ kind = "min_share", share.large = 0.05 }}
        """
