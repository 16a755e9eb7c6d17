"""What takes a linear programme to know: regret, feasibility and what each limit is worth.

None of it feeds back into decisions, so it can run on a copy, on another thread.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.policy.memory.limit_records import OWN, PERIOD, WINDOW
from streamer.policy.memory.tables import State
from streamer.policy.optimum import fluid, regret
from streamer.policy.policy import Policy
from streamer.policy.problem import Floats
from streamer.policy.slots import RECENT_SLOTS

_STANDARD_ERRORS = 4.0  # by which recent traffic must be too much, so that noise does not flap `feasible`


class Assessment(NamedTuple):
    regret: float
    feasible: bool  # whether any routing could meet the constraints at recent traffic
    worth: Floats  # K x M: reward per slot for one more unit per slot; 0 while not feasible
    closed: regret.ClosedPeriod | None  # for the live policy's `close_period`


def assess(policy: Policy) -> Assessment:
    state = policy.state
    period = regret.measure_period(state)
    best = _best_routing(state, 1.0) or _best_routing(state, 1 / (1 + _traffic_noise(state)))
    return Assessment(
        regret=float(state.pool["banked_regret"]) + period.regret,
        feasible=best is not None,
        worth=(best.worth if best else np.zeros(state.accounts.shape))[: len(policy.problem.constraints)],
        closed=period if regret.is_over(state, period) else None,
    )


def _traffic_noise(state: State) -> float:
    """As a fraction of the recent traffic. Slots are taken to vary at least as much as Poisson ones."""
    pool = state.pool
    jobs = float(pool["recent_jobs"]) + 1e-9
    dispersion = max(pool["recent_squares"] / jobs - jobs / (pool["recent_slots"] + 1e-9), 1.0)
    return _STANDARD_ERRORS * math.sqrt(dispersion / (jobs + pool["slot_jobs"] + 1))


def _best_routing(state: State, part: float) -> fluid.Optimum | None:
    """For that part of the recent traffic, under today's limits and the sums granted lately."""
    pairs, accounts = state.pairs, state.accounts
    slots = float(state.pool["recent_slots"]) + 1
    rates = part * state.types["recent_jobs"] / slots
    if rates.sum() * slots < 0.5:
        return fluid.Optimum(0.0, np.zeros(pairs.shape), np.zeros(accounts.shape))
    sums = np.maximum(
        (accounts["recent_extra"] + accounts["extra"]) / slots, accounts["reserve"] / RECENT_SLOTS
    )
    rules = state.constraints
    sizes = [
        [regret.usual_size(state, k) if is_share else 1.0] for k, is_share in enumerate(rules["is_share"])
    ]
    by_job = accounts["per_job"] * rates.sum() * np.reshape(sizes, (-1, 1))
    limits = np.where(
        (rules["is_share"] | (rules["span"] == PERIOD))[:, None], by_job, accounts["per_slot"] + sums
    )
    is_window = ((rules["span"] == WINDOW) & (rules["books"] != OWN))[:, None] & (accounts["bound"] != 0)
    by_window = accounts["limit"] * state.pool["slot_seconds"] / np.maximum(rules["seconds"], 1e-9)[:, None]
    limits = np.where(is_window, by_window, limits)
    limits = np.where(accounts["per_job"] < 0, limits, np.maximum(limits, 0))
    return fluid.solve(
        rates,
        regret.shrunk_means(state, pairs["weight"], pairs["total"]),
        regret.job_weights(state),
        np.where(regret.is_steered(state) | is_window, limits, np.inf),
        shared=state.constraints["shared"] != 0,
        most=np.tile(np.where(state.servers["out"], 0, np.inf), (len(rates), 1)),
    )
