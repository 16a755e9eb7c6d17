"""What takes a linear programme to know: regret, feasibility and what each limit is worth.

None of it feeds back into decisions. Regret is summed over periods within which little changed.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.policy import fluid
from streamer.policy.policy import ClosedPeriod, Policy
from streamer.policy.problem import Floats
from streamer.policy.reading import slot_allowance
from streamer.policy.slots import RECENT_SLOTS
from streamer.policy.state import State

_SHORTEST_PERIOD = 50  # jobs for each pair


class Assessment(NamedTuple):
    regret: float
    feasible: bool
    worth: Floats  # K x M: reward per slot for one more unit per slot
    closed: ClosedPeriod | None  # for the live policy's `close_period`


def assess(policy: Policy) -> Assessment:
    state = policy.state
    weights = _weights(state)
    period = _open_period(state, weights)
    jobs = (period.pairs["sent"] - state.pairs["period_sent"]).sum()
    changed = period.changes != state.pool["period_changes"]
    is_over = jobs >= _SHORTEST_PERIOD * state.pairs.size and (changed or jobs >= state.pool["memory"])
    feasible, worth = _outlook(state, weights)
    regret = float(state.pool["banked_regret"]) + period.regret
    return Assessment(regret, feasible, worth, period if is_over else None)


def _weights(state: State) -> Floats:
    weights = np.empty((len(state.constraints), *state.pairs.shape))
    for place, rule in enumerate(state.constraints):
        weights[place] = rule["sign"] if rule["budget"] < 0 else state.costs["expected"][rule["budget"]]
    return weights


def _means(state: State) -> Floats:
    pool, pairs = state.pool, state.pairs
    overall = (pool["total"] + 0.5) / (pool["weight"] + 1)
    means: Floats = (pairs["total"] + overall) / (pairs["weight"] + 1)
    return means


def _open_period(state: State, weights: Floats) -> ClosedPeriod:
    pool, pairs, accounts = state.pool, state.pairs, state.accounts
    now = {field: pairs[field].copy() for field in ("sent", "barred", "rewards_seen", "reward_sum")}
    now["barred"] += np.outer(state.types["jobs"], state.servers["out"])
    since = {field: values - pairs[f"period_{field}"] for field, values in now.items()}
    granted = accounts["granted"] + slot_allowance(state)
    sent = np.maximum(since["sent"], 0).astype(np.float64)
    regret = 0.0
    if sent.any():
        means = (since["reward_sum"] + _means(state)) / (since["rewards_seen"] + 1)
        jobs, shared = sent.sum(axis=1), state.constraints["shared"] != 0
        most = np.maximum(jobs[:, None] - since["barred"], sent)
        limits = np.where(accounts["bound"], granted - accounts["period_granted"], np.inf)
        best = fluid.solve(jobs, means, weights, limits, shared, most)
        if best is None:
            used = (weights * sent).sum(axis=1)
            used[shared, 0] = used[shared].sum(axis=1)
            best = fluid.solve(jobs, means, weights, np.maximum(limits, used), shared, most)
        regret = best.value - float((sent * means).sum()) if best else 0.0
    return ClosedPeriod(int(pool["period"]), regret, int(pool["changes"]), float(pool["slots"]), now, granted)


def _outlook(state: State, weights: Floats) -> tuple[bool, Floats]:
    pool, accounts = state.pool, state.accounts
    slots = float(pool["recent_slots"]) + 1
    rates = state.types["recent_jobs"] / slots
    jobs = float(rates.sum()) * slots
    if jobs < 1e-6:
        return True, np.zeros(accounts.shape)
    lumps = (accounts["recent_extra"] + accounts["extra"]) / slots + accounts["reserve"] / RECENT_SLOTS
    most = np.tile(np.where(state.servers["out"], 0, np.inf), (len(rates), 1))

    def solve(part: float) -> fluid.Optimum | None:
        share = accounts["per_job"] * rates.sum() * part
        limits = np.where(accounts["per_job"], share, np.maximum(accounts["per_slot"] + lumps, 0))
        limits = np.where(accounts["bound"], limits, np.inf)
        return fluid.solve(
            rates * part, _means(state), weights, limits, state.constraints["shared"] != 0, most
        )

    best = solve(1.0) or solve(1 / (1 + 3 / math.sqrt(jobs)))
    return best is not None, best.worth if best else np.zeros(accounts.shape)
