"""A simulated world in numbers: N job types, M servers and K constraints over a run of slots.

A world holds the truth. The policy sees none of it, except through events.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.config import PoolConfig
from streamer.lab.worlds.scenario import Feedback, Law
from streamer.policy import Counts, Floats

EventDict = dict[str, Any]


class Stream(NamedTuple):
    """The jobs of one type that may go to the same servers."""

    type: int
    share: float  # of the type's jobs
    eligible: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Period:
    """Slots over which nothing changes, so that one fixed routing is the best."""

    start: int
    stop: int
    rates: Floats  # N: jobs per slot; with `World.volumes`, only their proportions matter
    scores: Floats  # N x M: mean rewards, from 0 (worst) to 1 (best)
    weights: Floats  # K x N x M: what a job uses; -1 for a minimum share
    available: NDArray[np.bool_]  # M
    limits: Floats  # K x M: as `World.allowance`, with lump sums spread over the time that they must last


@dataclass(frozen=True)
class World:
    name: str
    pool: PoolConfig
    periods: list[Period]
    streams: list[Stream]  # in the order of their types
    # Slots x K x M: granted in the slot, or for each job where it is a share. NaN where a server is not
    # bound; a shared budget is in column 0.
    allowance: Floats
    law: Law | Literal["rejection"] = "poisson"
    volumes: Counts | None = None  # recorded jobs for each slot: in all, or slots x N by type
    one_by_one: bool = False
    deviation: float | None = None  # of a score; None for coin flips
    logged: dict[tuple[int, int], list[float]] | None = None  # real rewards to draw from, by (type, server)
    reported_costs: dict[str, float] = field(default_factory=dict)  # each such budget's variation
    feedback: Feedback = field(default_factory=Feedback)
    events: dict[int, list[EventDict]] = field(default_factory=dict)  # by slot

    @property
    def slots(self) -> int:
        return self.periods[-1].stop

    def period_at(self, slot: int) -> Period:
        """The last one lasts for ever."""
        return self.periods[bisect_right(self.periods, slot, key=lambda period: period.start) - 1]

    def draw_arrivals(self, rng: np.random.Generator) -> Counts:
        """Slots x streams."""
        by_type = np.concatenate([self._draw_types(period, rng) for period in self.periods])
        columns = []
        for job_type, counts in enumerate(by_type.T):
            shares = [stream.share for stream in self.streams if stream.type == job_type]
            columns.append(rng.multinomial(counts, shares))
        return np.hstack(columns)

    def _draw_types(self, period: Period, rng: np.random.Generator) -> Counts:
        rates, shape = period.rates, (period.stop - period.start, len(period.rates))
        if self.volumes is not None:
            volumes = self.volumes[period.start : period.stop]
            return volumes if volumes.ndim == 2 else rng.multinomial(volumes, rates / rates.sum())
        if self.law == "constant":
            return steady(rates, period.start, period.stop)
        if self.law == "geometric":
            return rng.geometric(1 / np.maximum(rates, 1), shape) * (rates > 0)
        if self.law == "bursty":
            return rng.geometric(1 / (1 + rates), shape) - 1
        return rng.poisson(rates, shape)


def steady(rates: Floats, start: int, stop: int) -> Counts:
    """Slots x rates: whole jobs, as evenly as fractional rates allow."""
    so_far = np.floor(np.outer(np.arange(start, stop + 1), rates) + 1e-9)
    return np.diff(so_far, axis=0).astype(np.int64)
