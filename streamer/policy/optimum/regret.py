"""The regret estimate: the fluid optimum at the measured means, less what the jobs sent are worth at them.

History is cut into periods within which little changed, and a closed period's regret is final. The optimum
gets the jobs that were placed, the allowances that were granted and the choices that were open. With
features, regret is added up job by job instead, in `allocation`.
"""

from typing import NamedTuple

import numpy as np

from streamer.policy.memory.limit_records import OWN, PERIOD
from streamer.policy.memory.tables import ADAPTIVE, Mask, State
from streamer.policy.optimum import fluid
from streamer.policy.problem import Floats

_SHORTEST_PERIOD = 100  # jobs for each pair: the optimum of noisier means than that is too high
_PRIOR = 2.0  # coin flips' worth of belief that a pair is an ordinary one of its type


class ClosedPeriod(NamedTuple):
    """A period's regret, and the counters at its end."""

    number: int
    regret: float
    changes: int
    pairs: dict[str, Floats]
    granted: Floats


def measure_period(state: State) -> ClosedPeriod:
    """The open period, as if it ended now."""
    pool, pairs, accounts = state.pool, state.pairs, state.accounts
    now = {field: pairs[field].copy() for field in ("sent", "barred", "rewards_seen", "reward_sum")}
    now["barred"] += np.outer(state.types["jobs"], state.servers["out"])
    since = {field: values - pairs[f"period_{field}"] for field, values in now.items()}
    granted = accounts["granted"] + slot_allowance(state)
    limits = np.where(is_steered(state), granted - accounts["period_granted"], np.inf)
    is_by_job = pool["features"] and pool["rule"] == ADAPTIVE  # and banked as each is sent
    regret = _regret(state, since, limits) if since["sent"].any() and not is_by_job else 0.0
    return ClosedPeriod(int(pool["period"]), regret, int(pool["changes"]), now, granted)


def is_over(state: State, period: ClosedPeriod) -> bool:
    jobs = (period.pairs["sent"] - state.pairs["period_sent"]).sum()
    has_changed = period.changes != state.pool["period_changes"]
    return bool(jobs >= _SHORTEST_PERIOD * state.pairs.size and (has_changed or jobs >= state.pool["memory"]))


def close_period(state: State, period: ClosedPeriod) -> None:
    pool = state.pool
    if period.number != pool["period"]:
        return
    pool["period"] += 1
    pool["banked_regret"] += period.regret
    pool["period_changes"] = period.changes
    state.accounts["period_granted"] = period.granted
    for field, values in period.pairs.items():
        state.pairs[f"period_{field}"] = values


def slot_allowance(state: State) -> Floats:
    """K x M: all that the slot in progress grants."""
    accounts = state.accounts
    allowance: Floats = (
        accounts["extra"]
        + accounts["per_slot"]
        + accounts["per_job"] * state.constraints["slot_size"][:, None]
    )
    return allowance


def is_steered(state: State) -> Mask:
    """K x M: the accounts that have an allowance, in the books of all jobs."""
    rules = state.constraints
    steered: Mask = (state.accounts["bound"] != 0) & ((rules["span"] <= PERIOD) & (rules["books"] != OWN))[
        :, None
    ]
    return steered


def usual_size(state: State, constraint: int) -> float:
    feature = state.constraints["per"][constraint]
    return float(state.features["usual"][feature] or 1) if feature >= 0 else 1.0


def job_weights(state: State) -> Floats:
    """K x N x M: what a job is expected to use."""
    weights = np.empty((len(state.constraints), *state.pairs.shape))
    for place, rule in enumerate(state.constraints):
        weights[place] = state.costs["expected"][rule["budget"]] if rule["is_money"] else rule["sign"]
        weights[place] *= usual_size(state, place)
    return weights


def shrunk_means(state: State, weight: Floats, total: Floats) -> Floats:
    """A pair is dropped after a run of bad luck, so the plain mean of a rarely used one is too low."""
    known = weight / (weight + 1)
    typical = (total / (weight + 1)).sum(axis=1) / np.maximum(known.sum(axis=1), 1e-9)
    prior = _PRIOR * np.where(state.types["noise"], state.types["noise"], 1)[:, None]
    means: Floats = (total + prior * typical[:, None]) / (weight + prior)
    return means


def _regret(state: State, since: dict[str, Floats], limits: Floats) -> float:
    pairs, weights, shared = state.pairs, job_weights(state), state.constraints["shared"] != 0
    # Evidence from before the period counts too, unless a change has wiped it.
    earlier = np.maximum(pairs["weight"] - since["rewards_seen"], 0)
    earlier_total = np.clip(pairs["total"] - since["reward_sum"], 0, earlier)
    means = shrunk_means(state, since["rewards_seen"] + earlier, since["reward_sum"] + earlier_total)

    sent = np.maximum(since["sent"], 0).astype(np.float64)
    jobs = sent.sum(axis=1)
    most = np.maximum(jobs[:, None] - since["barred"], sent)
    best = fluid.solve(jobs, means, weights, limits, shared, most)
    if best is None:  # the limits could not hold, so the optimum may pass them as far as we did
        used = (weights * sent).sum(axis=1)
        used[shared, 0] = used[shared].sum(axis=1)
        best = fluid.solve(jobs, means, weights, np.maximum(limits, used), shared, most)
    return best.value - float((sent * means).sum()) if best else 0.0
