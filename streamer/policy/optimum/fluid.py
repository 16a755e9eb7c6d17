"""The fluid linear programme: the best fixed routing when everything happens at its mean rate.

    maximise    sum of rewards[i, j] * x[i, j]
    subject to  sum over j of x[i, j] = rates[i]
                sum over i of weights[k, i, j] * x[i, j] <= limits[k, j]
                0 <= x <= most

A minimum share has weights of -1 and a negative limit. HiGHS solves it without holding the GIL.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from streamer.policy.problem import Floats, Problem

_TINY = 1e-30


class Optimum(NamedTuple):
    value: float  # reward per slot
    flow: Floats  # N x M jobs per slot
    worth: Floats  # K x M: reward for one more unit of each limit


def solve(
    rates: Floats,
    rewards: Floats,
    weights: Floats,
    limits: Floats,
    shared: Sequence[bool] | None = None,
    most: Floats | None = None,
) -> Optimum | None:
    """The optimum, or None if no routing meets the limits.

    `weights` is K x N x M and `limits` K x M, with NaN or infinity where a server is not bound. A shared
    constraint sums over the servers too, and reads `limits[k, 0]`.
    """
    types, servers = rewards.shape
    constraints = len(limits)
    volume = float(rates.sum()) or 1.0

    # The solver's tolerances are absolute, so it is given one job a slot and weights of at most 1.
    holders = np.tile(np.arange(servers), (constraints, 1))
    sizes = np.abs(weights).max(axis=1).reshape(constraints, servers)
    bounds = np.where(np.isnan(limits), np.inf, limits)
    for constraint in np.flatnonzero(shared if shared is not None else []):
        holders[constraint], sizes[constraint], bounds[constraint, 1:] = 0, sizes[constraint].max(), np.inf
    sizes[sizes < _TINY] = 1
    # No routing of one job uses more than 1 or less than -1.
    bounds = np.clip(bounds / sizes / volume, -2, 2)

    rows = np.empty((types, servers, 1 + constraints), np.int32)
    rows[:, :, 0] = np.arange(types)[:, None]
    rows[:, :, 1:] = (types + servers * np.arange(constraints)[:, None] + holders).T
    values = np.ones(rows.shape)
    values[:, :, 1:] = (weights / sizes[:, None, :]).transpose(1, 2, 0)

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("presolve", "off")
    lower = np.concatenate([rates / volume, np.full(bounds.size, -np.inf)])
    upper = np.concatenate([rates / volume, bounds.ravel()])
    nothing = np.zeros(0, np.int32)
    solver.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
    solver.addCols(
        rewards.size,
        -rewards.ravel().astype(np.float64),
        np.zeros(rewards.size),
        np.full(rewards.size, np.inf) if most is None else most.ravel() / volume,
        rows.size,
        np.arange(0, rows.size, 1 + constraints, dtype=np.int32),
        rows.ravel(),
        values.ravel(),
    )
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = solver.getSolution()
    flow = np.maximum(np.reshape(solution.col_value, rewards.shape), 0) * volume
    worth = np.maximum(-np.reshape(solution.row_dual[types:], bounds.shape), 0) / sizes
    return Optimum(float((flow * rewards).sum()), flow, worth)


def constraints_of(problem: Problem, volume: float) -> tuple[Floats, Floats, list[bool]]:
    """`weights`, `limits` and `shared` as configured, for `volume` jobs a slot. An unknown cost is 0."""
    weights = np.ones((len(problem.constraints), len(problem.types), len(problem.servers)))
    limits = np.empty((len(problem.constraints), len(problem.servers)))
    for place, constraint in enumerate(problem.constraints):
        limits[place] = constraint.limit
        if constraint.kind.is_money:
            weights[place] = np.nan_to_num(constraint.cost)
        elif constraint.kind.is_share:
            weights[place] = constraint.kind.sign
            limits[place] *= constraint.kind.sign * volume
    return weights, limits, [constraint.shared for constraint in problem.constraints]
