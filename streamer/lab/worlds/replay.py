"""A world made from a log: its mix of job types, and its real rewards for each type and server."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from streamer.config import PoolConfig
from streamer.errors import ConfigError
from streamer.lab.readers.logs import Log
from streamer.lab.worlds.schedule import schedule_of
from streamer.lab.worlds.world import Period, Stream, World, steady
from streamer.policy import fluid
from streamer.pool import Scale, problem_of

FEW_ROWS = 30


@dataclass(frozen=True)
class ThinPair:
    type: str
    server: str
    rows: int

    def __str__(self) -> str:
        harm = "its mean is uncertain" if self.rows else "no policy may choose it"
        return f"{self.type!r} on {self.server!r} has {self.rows} row{'s' * (self.rows != 1)}, so {harm}"


def thin_pairs(log: Log, pool: PoolConfig) -> list[ThinPair]:
    return [
        ThinPair(job_type, server, rows)
        for i, job_type in enumerate(pool.job_types)
        for j, server in enumerate(pool.servers)
        if (rows := len(log.rewards.get((i, j), ()))) < FEW_ROWS
    ]


def world_of(log: Log, name: str, pool: PoolConfig, slots: int, rate: float, rejection: bool) -> World:
    """`rate` jobs arrive in a slot, and each costs what the configuration says."""
    problem, scale = problem_of(pool), Scale(pool)
    for rule in problem.constraints:
        if rule.kind.is_money and np.isnan(rule.cost).any():
            raise ConfigError(f"replay needs a `cost` for every job type and server in {rule.name!r}")
    rows = np.zeros((len(pool.job_types), len(pool.servers)))
    scores = np.zeros_like(rows)
    for pair, rewards in log.rewards.items():
        rows[pair], scores[pair] = len(rewards), (fmean(rewards) - scale.worst) / scale.width
    streams = [
        Stream(job_type, 1.0, None if seen.all() else tuple(np.flatnonzero(seen).tolist()))
        for job_type, seen in enumerate(rows)
    ]
    schedule = schedule_of(problem, [], slots)
    weights, _, _ = fluid.constraints_of(problem, rate)
    period = Period(0, slots, rows.sum(axis=1), scores, weights, schedule.available[0], schedule.smoothed[0])
    return World(
        name=name,
        pool=pool,
        periods=[period],
        streams=streams,
        allowance=schedule.allowance,
        law="rejection" if rejection else "constant",
        volumes=steady(np.array([rate]), 0, slots)[:, 0],
        logged=log.rewards,
    )
