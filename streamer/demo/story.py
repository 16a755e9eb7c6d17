"""What the demo plays: requests to three language models, one of which fails for a while without a word."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import orjson

from streamer.config import Config, parse_config
from streamer.lab import World, parse_world

SLOTS = 400
SLOT_SECONDS = 0.05

POOL = "models"
FAILING = "medium"
_PRICES = "{ small = 1, medium = 3, large = 10 }"  # cents a request

_OPENING = (
    "Three language models cost 1, 3 and 10 cents a request. The worker must learn\n"
    "which is worth its price for each job. A fixed split keeps one job in five."
)
_OUTAGE = (
    "The medium model has stopped answering, and nobody tells the worker.\n"
    "It has to notice the silence, and send those jobs elsewhere."
)
_RETURN = "The medium model is back, again without a word.\nThe few jobs that still go there will show it."


@dataclass(frozen=True)
class Story:
    arrivals: Sequence[int]  # jobs in each slot

    @classmethod
    def steady(cls, slots: int = SLOTS) -> "Story":
        return cls(np.random.default_rng(1).poisson(30, slots).tolist())

    @classmethod
    def from_times(cls, times: Sequence[float], slots: int = SLOTS) -> "Story":
        """Every arrival, with the whole span of time squeezed into the demo's slots."""
        return cls(np.histogram(np.subtract(times, min(times)), min(slots, len(set(times))))[0].tolist())

    @property
    def outage(self) -> range:
        """In slots."""
        return range(len(self.arrivals) * 2 // 5, len(self.arrivals) * 13 // 20)

    def caption(self, slot: int) -> str:
        return _OPENING if slot < self.outage.start else _OUTAGE if slot in self.outage else _RETURN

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
            costs.spend = {{ mean = {_PRICES}, variation = 0.3 }}
            feedback.delay = 4
            changes = [
                {{ at = {self.outage.start}, silent = ["{FAILING}"] }},
                {{ at = {self.outage.stop}, silent = [] }},
            ]
        """
        world = parse_world(scenario, POOL, parse_config(self._pool()).pools[POOL])
        return replace(world, volumes=np.array(self.arrivals))

    def _pool(self) -> str:
        """Limits are in proportion to the traffic, so that they bind on any trace. The budget is what the
        fixed split spends."""
        rate = max(round(sum(self.arrivals) / len(self.arrivals) / SLOT_SECONDS, -1), 10)  # jobs a second
        return f"""
            [pools.{POOL}]
            job_types = ["chat", "code", "maths"]
            servers = ["small", "medium", "large"]
            slot_seconds = {SLOT_SECONDS}
            reward_timeout = "1h"
            rollout = {{ share = 0.8, baseline = {{ small = 0.4, medium = 0.3, large = 0.3 }} }}

            [pools.{POOL}.constraints]
            spend = {{ kind = "budget", shared = true, every = "1s", limit = {4.3 * rate}, cost = {_PRICES} }}
            load = {{ kind = "capacity", every = "1s", limit.large = {0.4 * rate} }}
        """
