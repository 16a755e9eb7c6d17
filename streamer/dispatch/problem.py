"""Turn a pool's configuration into the numbers that a policy works on."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import asdict

from streamer.dispatch.config import Budget, Capacity, ConstraintConfig, MinShare, PaperConfig, PoolConfig
from streamer.policy.problem import Adaptive, Constraint, Floats, Kind, Paper, Problem


def problem_of(pool: PoolConfig) -> Problem:
    settings = Paper if isinstance(pool.policy, PaperConfig) else Adaptive
    return Problem(
        types=tuple(pool.job_types),
        servers=tuple(pool.servers),
        constraints=tuple(_constraint(name, table, pool) for name, table in pool.constraints.items()),
        settings=settings(**asdict(pool.policy)),
    )


def by_server(value: float | dict[str, float] | None, servers: Sequence[str], absent: float) -> Floats:
    """One number means every server; `absent` stands for those that a table leaves out."""
    if isinstance(value, dict):
        return np.array([value.get(server, absent) for server in servers], dtype=float)
    return np.full(len(servers), absent if value is None else value, dtype=float)


def _constraint(name: str, table: ConstraintConfig, pool: PoolConfig) -> Constraint:
    servers = pool.servers
    cost = np.full((len(pool.job_types), len(servers)), np.nan)
    if not isinstance(table, Capacity | Budget):
        kind = Kind.MIN_SHARE if isinstance(table, MinShare) else Kind.MAX_SHARE
        share = by_server(table.share, servers, np.nan)
        return Constraint(name, kind, share, by_server(None, servers, np.inf), cost)
    limit = by_server(table.limit, servers, np.nan)
    max_excess = by_server(table.max_excess, servers, np.inf)
    if isinstance(table, Capacity):
        return Constraint(name, Kind.CAPACITY, limit, max_excess, cost)
    for row, job_type in enumerate(pool.job_types):
        guess = table.cost.get(job_type) if isinstance(table.cost, dict) else table.cost
        cost[row] = by_server(guess, servers, np.nan)
    return Constraint(name, Kind.BUDGET, limit, max_excess, cost, table.shared)
