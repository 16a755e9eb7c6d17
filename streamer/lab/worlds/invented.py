"""A made-up world for any pool, the same each time."""

import random

import numpy as np

from streamer.config import PoolConfig
from streamer.lab.worlds.scenario import Arrivals, ByName, CostTruth, Feedback, Rewards, Scenario
from streamer.lab.worlds.scenario_file import build_world
from streamer.lab.worlds.world import World
from streamer.policy import Floats
from streamer.pool import Scale, problem_of

_SECONDS_TO_REPORT = 2


def invent(name: str, pool: PoolConfig) -> World:
    """It is one slot long, and stays so for ever. Jobs cost about what the configuration guesses, or 1."""
    mix = 1 / np.arange(2, len(pool.job_types) + 2)
    rates = mix / mix.sum() * _busy_rate(pool)
    scenario = Scenario(
        Arrivals(rate=dict(zip(pool.job_types, rates.tolist(), strict=True))),
        Rewards(_by_pair(pool, Scale(pool).reward(_scores(name, pool)))),
        slots=1,
        costs={
            rule.name: CostTruth(_by_pair(pool, np.nan_to_num(rule.cost, nan=1)), variation=0.3)
            for rule in problem_of(pool).constraints
            if rule.kind.is_money
        },
        feedback=Feedback(delay=_SECONDS_TO_REPORT / pool.slot_seconds, loss=0.01),
    )
    return build_world(scenario, name, pool)


def _busy_rate(pool: PoolConfig) -> float:
    """Jobs a slot that make some capacities bind and leave room in others."""
    totals = [np.nansum(rule.limit) for rule in problem_of(pool).constraints if rule.kind.is_load]
    return 0.7 * float(min(filter(None, totals), default=10 * len(pool.servers)))


def _scores(name: str, pool: PoolConfig) -> Floats:
    """Servers later in the list tend to be better."""
    luck = [
        [random.Random(repr((name, job_type, server))).uniform(0.2, 0.5) for server in pool.servers]
        for job_type in pool.job_types
    ]
    scores: Floats = np.array(luck) + np.linspace(0, 0.5, len(pool.servers), endpoint=False)
    return scores


def _by_pair(pool: PoolConfig, values: Floats) -> dict[str, ByName]:
    rows = zip(pool.job_types, values.tolist(), strict=True)
    return {job_type: dict(zip(pool.servers, row, strict=True)) for job_type, row in rows}
