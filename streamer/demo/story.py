"""What the demo plays: requests to three language models, under a budget that is cut halfway."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.config import Config, parse_config
from streamer.demo.world import World

SLOTS = 300
SLOT_SECONDS = 0.05

POOL = "models"
PRICES = {"small": 1, "medium": 3, "large": 10}  # cents a request
_ACCEPTED = {"chat": (0.70, 0.76, 0.80), "code": (0.30, 0.72, 0.82), "maths": (0.15, 0.40, 0.85)}
_SUCCESS = {
    (job_type, server): chance
    for job_type, chances in _ACCEPTED.items()
    for server, chance in zip(PRICES, chances, strict=True)
}
WORLD = World(
    pool=POOL,
    mix={"chat": 0.5, "code": 0.3, "maths": 0.2},
    success=_SUCCESS,
    costs={"spend": {pair: PRICES[pair[1]] for pair in _SUCCESS}},
)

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

    def cut(self) -> dict[str, object]:
        return {"kind": "budget", "pool": POOL, "constraint": "spend", "limit": 2.8 * self.rate}

    def config(self, brokers: str, group: str) -> Config:
        """Limits are in proportion to the traffic, so that they bind on any trace."""
        prices = ", ".join(f"{name}.{server} = {PRICES[server]}" for name, server in _SUCCESS)
        return parse_config(f"""
            [kafka]
            brokers = {json.dumps(brokers, ensure_ascii=False)}
            group = "{group}"
            partitions = 1
            client."fetch.wait.max.ms" = 10  # the embedded broker always waits this long

            [metrics]
            listen = ""

            [pools.{POOL}]
            job_types = {list(WORLD.mix)}
            servers = {list(PRICES)}

            [pools.{POOL}.constraints]
            spend = {{ kind = "budget", shared = true, limit = {4.2 * self.rate}, cost = {{ {prices} }} }}
            load = {{ kind = "capacity", limit.medium = {0.4 * self.rate}, limit.large = {0.4 * self.rate} }}
            share = {{ kind = "min_share", share.large = 0.05 }}
        """)
