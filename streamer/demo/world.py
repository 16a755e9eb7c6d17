"""The truth about a pool, which the simulated servers know and the worker has to learn."""

import random
from dataclasses import dataclass

from streamer.config import PoolConfig
from streamer.limits import Budget, Capacity

Pair = tuple[str, str]  # a job type and a server


@dataclass(frozen=True)
class World:
    pool: str
    mix: dict[str, float]  # each type's weight among the jobs
    success: dict[Pair, float]  # the chance of the best reward; otherwise a job earns the worst
    costs: dict[str, dict[Pair, float]]  # the mean cost of a job, by budget
    reward_range: tuple[float, float] = (0, 1)
    delay: tuple[float, float] = (0.1, 0.5)  # the least and most seconds until a reward
    loss: float = 0.0  # the share of assignments that are never answered


def invent(name: str, pool: PoolConfig) -> World:
    """A world for any pool, the same each time. Jobs cost what the configuration guesses, or else 1."""
    pairs = [(job_type, server) for job_type in pool.job_types for server in pool.servers]
    budgets = {key: rule for key, rule in pool.constraints.items() if isinstance(rule, Budget)}
    return World(
        pool=name,
        mix={job_type: 1 / (place + 2) for place, job_type in enumerate(pool.job_types)},
        success={pair: _invented_success(name, pool, pair) for pair in pairs},
        costs={key: {pair: _guessed_cost(rule, pair) for pair in pairs} for key, rule in budgets.items()},
        reward_range=pool.reward_range,
        delay=(0.5, 4.0),
        loss=0.01,
    )


def busy_rate(pool: PoolConfig) -> float:
    """Jobs a slot that make some capacities bind and leave room in others."""
    totals = [
        sum(rule.limit.values()) if isinstance(rule.limit, dict) else rule.limit * len(pool.servers)
        for rule in pool.constraints.values()
        if isinstance(rule, Capacity)
    ]
    return 0.7 * min(totals, default=10 * len(pool.servers))


def _invented_success(name: str, pool: PoolConfig, pair: Pair) -> float:
    """Servers later in the list tend to be better."""
    rank = pool.servers.index(pair[1]) / len(pool.servers)
    return random.Random(repr((name, *pair))).uniform(0.2, 0.5) + 0.5 * rank


def _guessed_cost(budget: Budget, pair: Pair) -> float:
    job_type, server = pair
    cost = budget.cost.get(job_type, 1.0) if isinstance(budget.cost, dict) else budget.cost
    return cost.get(server, 1.0) if isinstance(cost, dict) else cost
