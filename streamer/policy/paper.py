"""Algorithm 1 of Liu, Li, Shi and Ying, "POND: Pessimistic-Optimistic oNline Dispatching" (arXiv 2010.09995).

Queues move only when a slot closes, and ties fall the same way for a whole slot, so that a slot's jobs of one
type go to one server however they are spread over events.
"""

import math

from streamer.policy.accounts import account_of, weight_of
from streamer.policy.jit import inlined, kernel
from streamer.policy.state import MOSS, Record, State

FIRST_HORIZON = 1024.0
LONGEST_GAP = 10_000.0  # empty slots in a row that count towards the horizon and the tightness
UNTRIED = 1e300  # stands for infinity: no price can be told apart beside it


@inlined
def reindex(state: State, type: int, server: int) -> None:
    pool, pair = state.pool, state.pairs[type, server]
    if pair.weight < 1e-9:
        pair.index = UNTRIED
        return
    if pool.rule == MOSS:
        exploration = 2 * max(math.log(pool.horizon / (pool.servers * pair.weight)), 0.0)
    else:
        exploration = math.log(pool.horizon)
    pair.index = pair.total / pair.weight + math.sqrt(exploration / pair.weight)


@inlined
def price(state: State, constraint: int, type: int, server: int) -> float:
    """w Q / V, in reward per job."""
    account = account_of(state, constraint, server)
    return float(weight_of(state, constraint, type, server) * max(account.queue, 0.0) * account.gain)


@inlined
def update_queue(pool: Record, account: Record, excess: float, slots: float) -> None:
    """Q <- max(Q + excess + epsilon, 0), except that what is left of a lump sum waits below zero."""
    epsilon = pool.tightness / math.sqrt(pool.horizon)
    account.queue = max(account.queue + excess + epsilon * min(slots, LONGEST_GAP), -account.reserve)
    account.reserve = max(-account.queue, 0.0)
    account.debt = -account.reserve  # which the adaptive policy would start from


@inlined
def use_horizon(state: State, empty: float) -> None:
    pool = state.pool
    pool.horizon_used += 1 + min(empty, LONGEST_GAP)
    if not pool.fixed_horizon and pool.horizon_used >= pool.horizon:
        follow_horizon(state)


@kernel
def follow_horizon(state: State) -> None:
    """Set T, and with it V and every index. Doubling keeps the estimates and the queues."""
    pool = state.pool
    pool.horizon = pool.fixed_horizon if pool.fixed_horizon else FIRST_HORIZON
    while not pool.fixed_horizon and pool.horizon <= pool.horizon_used:
        pool.horizon *= 2
    for server in range(pool.servers):
        for type in range(pool.types):
            reindex(state, type, server)
        for constraint in range(pool.constraints):
            state.accounts[constraint, server].gain = 1 / (pool.v * math.sqrt(pool.horizon))
