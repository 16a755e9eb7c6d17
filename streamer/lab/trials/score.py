"""Score one trial from the world's truth and the assignments that came out, never from the policy's books."""

from typing import NamedTuple

import numpy as np

from streamer.lab.trials.trial import History
from streamer.lab.worlds.world import Period, World
from streamer.policy import Constraint, Counts, Floats, fluid
from streamer.pool import problem_of

_CHECKPOINTS = 100


class Score(NamedTuple):
    regret: Floats  # at each checkpoint, in scores from 0 to 1
    balance: Floats  # checkpoints x K x M: use less allowance, in own units; NaN where never bound
    peak: float  # the highest balance at any slot, in jobs
    earned: float  # the sum of the assigned jobs' mean scores
    assigned: int
    unassigned: int
    infeasible: list[tuple[int, int]]  # the slots, from and until, in which no routing met every constraint
    rejected: int
    first_rejection: str


def checkpoints(slots: int) -> Counts:
    """The slots at whose ends a trajectory is noted. The last slot is one."""
    return np.unique(np.linspace(0, slots - 1, _CHECKPOINTS + 1).round().astype(np.int64))


def job_sizes(world: World) -> Floats:
    """K x M: what an average job uses, by which a balance is told in jobs."""
    lengths = [period.stop - period.start for period in world.periods]
    sizes = np.average([np.abs(period.weights).mean(axis=1) for period in world.periods], 0, lengths)
    for place, rule in enumerate(problem_of(world.pool).constraints):
        if rule.shared:
            sizes[place] = sizes[place].mean()
    return np.where(sizes > 0, sizes, 1.0)


def score(world: World, history: History) -> Score:
    rules, marks = problem_of(world.pool).constraints, checkpoints(world.slots)
    slot, job_type, server, count = np.array(history.sent, np.int64).reshape(-1, 4).T
    period = np.searchsorted([period.stop for period in world.periods], slot, side="right")
    scores = np.array([period.scores for period in world.periods])[period, job_type, server]
    weights = np.array([period.weights for period in world.periods])
    earned = np.bincount(slot, count * scores, world.slots)
    assigned = np.bincount(slot, count, world.slots)
    best, infeasible = _best_by_slot(world, history.arrivals)

    balance = np.empty((len(marks), len(rules), len(world.pool.servers)))
    peak, sizes = 0.0, job_sizes(world)
    for place, rule in enumerate(rules):
        used = np.zeros((world.slots, len(world.pool.servers)))
        amounts = history.spent.get(rule.name) or count * weights[period, place, job_type, server]
        np.add.at(used, (slot, np.zeros_like(server) if rule.shared else server), amounts)
        excess = used - world.allowance[:, place] * (assigned[:, None] if rule.kind.is_share else 1)
        so_far = np.nancumsum(excess, axis=0)
        balance[:, place] = np.where(np.isnan(excess[-1]), np.nan, so_far[marks])
        peak = max(peak, float((so_far / sizes[place]).max()))

    return Score(
        regret=np.cumsum(best - earned)[marks],
        balance=balance,
        peak=peak,
        earned=float(earned.sum()),
        assigned=int(count.sum()),
        unassigned=int(history.arrivals.sum() - count.sum()),
        infeasible=infeasible,
        rejected=history.rejected,
        first_rejection=history.first_rejection,
    )


def _best_by_slot(world: World, arrivals: Counts) -> tuple[Floats, list[tuple[int, int]]]:
    """What each period's best fixed routing earns, shared out over its slots by their jobs."""
    best, infeasible = np.zeros(world.slots), []
    for period in world.periods:
        jobs = arrivals[period.start : period.stop]
        if jobs.any():
            value, feasible = best_rate(world, period, jobs.mean(axis=0))
            best[period.start : period.stop] = value * len(jobs) * jobs.sum(axis=1) / jobs.sum()
            if not feasible:
                infeasible.append((period.start, period.stop))
    return best, infeasible


def best_rate(world: World, period: Period, rates: Floats) -> tuple[float, bool]:
    """The fluid optimum per slot for these rates by stream, and whether it meets every constraint.

    Where nothing does, it is the most that fits under the upper limits, with the other jobs earning 0.
    """
    rules = problem_of(world.pool).constraints
    types = [stream.type for stream in world.streams]
    allowed = np.tile(period.available, (len(types), 1))
    for row, stream in zip(allowed, world.streams, strict=True):
        if stream.eligible is not None:
            row &= np.isin(np.arange(len(row)), stream.eligible)
    rates = rates * allowed.any(axis=1)
    scores, weights, most = period.scores[types], period.weights[:, types], np.where(allowed, np.inf, 0.0)
    limits = period.limits * _column([rates.sum() if rule.kind.is_share else 1 for rule in rules])
    shared = [rule.shared for rule in rules]

    if best := fluid.solve(rates, scores, weights, limits, shared, most):
        return best.value, True
    # One more server stands for nowhere: it takes any job, uses nothing and earns nothing.
    limits = _with_column(_upper_limits(rules, limits), np.nan)
    best = fluid.solve(
        rates, _with_column(scores, 0), _with_column(weights, 0), limits, shared, _with_column(most, np.inf)
    )
    assert best is not None
    return best.value, False


def _upper_limits(rules: tuple[Constraint, ...], limits: Floats) -> Floats:
    return np.where(_column([rule.kind.sign < 0 for rule in rules]), np.nan, np.maximum(limits, 0))


def _column(values: list[float]) -> Floats:
    return np.array(values, float).reshape(-1, 1)


def _with_column(array: Floats, value: float) -> Floats:
    return np.concatenate([array, np.full((*array.shape[:-1], 1), float(value))], axis=-1)
