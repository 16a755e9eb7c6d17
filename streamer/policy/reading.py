"""What a policy has learnt and how its books stand, as plain arrays. Reading changes nothing."""

from typing import NamedTuple

import numpy as np

from streamer.policy.memory.tables import Counts, Mask, State
from streamer.policy.optimum.regret import slot_allowance
from streamer.policy.policy import Policy
from streamer.policy.problem import Floats

_Z = 1.96


class Reading(NamedTuple):
    # N x M
    sent: Counts
    routing: Floats  # each type's recent jobs, as shares
    rewards_seen: Counts  # lifetime, of jobs that we sent
    reward_sum: Floats
    estimate: Floats  # NaN where there is no reward yet
    low: Floats  # the 95% interval
    high: Floats
    # K x M, in each constraint's own unit; a shared constraint is in column 0
    bound: Mask
    limit: Floats  # per slot, paced sums included; or the share
    balance: Floats  # use less allowance, with the whole allowance of the slot in progress
    backlog: Floats  # excess that earlier slack does not offset
    queue: Floats
    price: Floats  # reward per unit
    # M
    available: Mask


def read(policy: Policy) -> Reading:
    state = policy.state
    pairs, accounts = state.pairs, state.accounts
    recent = np.maximum(pairs["sent"] - pairs["sent_before"], 0)
    estimate, low, high = _estimates(state)
    bound = accounts["bound"] != 0
    excess = accounts["used"] - slot_allowance(state)
    queue = np.maximum(accounts["queue"], 0) * bound
    return Reading(
        sent=pairs["sent"].copy(),
        routing=recent / np.maximum(recent.sum(axis=1, keepdims=True), 1e-9),
        rewards_seen=pairs["rewards_seen"].copy(),
        reward_sum=pairs["reward_sum"].copy(),
        estimate=estimate,
        low=low,
        high=high,
        bound=bound,
        limit=accounts["limit"] + accounts["paced"],
        balance=(accounts["balance"] + excess) * bound,
        backlog=np.maximum(accounts["backlog"] + excess, 0) * bound,
        queue=queue,
        price=queue * accounts["gain"],
        available=state.servers["out"] == 0,
    )


def _estimates(state: State) -> tuple[Floats, Floats, Floats]:
    """Means, and Wilson intervals narrowed by how much less the rewards vary than coin flips."""
    pairs = state.pairs
    known = pairs["weight"] > 1e-9
    weight = np.where(known, pairs["weight"], 1.0)
    mean = np.clip(pairs["total"] / weight, 0, 1)
    coin = mean * (1 - mean)
    variance = np.clip(pairs["squares"] / weight - mean**2, 0, coin)
    width = _Z**2 / weight * (weight * variance + 0.25) / (weight * coin + 0.25)
    centre, half = (mean + width / 2) / (1 + width), np.sqrt(width * (coin + width / 4)) / (1 + width)
    return (
        np.where(known, mean, np.nan),
        np.where(known, np.maximum(centre - half, 0), 0),
        np.where(known, np.minimum(centre + half, 1), 1),
    )
