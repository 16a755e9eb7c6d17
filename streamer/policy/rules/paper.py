"""Algorithm 1 of Liu, Li, Shi and Ying, "POND: Pessimistic-Optimistic oNline Dispatching" (arXiv 2010.09995).

Queues move only when a slot closes, and ties fall the same way for a whole slot, so that a slot's jobs of one
type go to one server however they are spread over events.
"""

import math
from typing import Any, cast

from streamer.policy.learning import keys
from streamer.policy.learning.estimates import add_evidence
from streamer.policy.memory.chance import shuffle
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import MOSS, Record, State
from streamer.policy.prices.accounts import account_of, weight_of
from streamer.policy.reports.intake import TAUGHT
from streamer.policy.reports.trouble import forget_trouble

FIRST_HORIZON = 1024.0
LONGEST_GAP = 10_000.0  # empty slots in a row that count towards the horizon and the tightness
_UNTRIED = 1e300  # stands for infinity: no price can be told apart beside it


@inlined
def _reindex(state: State, type: int, server: int) -> None:
    pool, pair = state.pool, state.pairs[type, server]
    if pair.weight < 1e-9:
        pair.index = _UNTRIED
        return
    if pool.rule == MOSS:
        exploration = 2 * max(math.log(pool.horizon / (pool.servers * pair.weight)), 0.0)
    else:
        exploration = math.log(pool.horizon)
    pair.index = pair.total / pair.weight + math.sqrt(exploration / pair.weight)


@inlined
def price(state: State, constraint: int, type: int, server: int, progress: float) -> float:
    """w Q / V, in reward per job."""
    account = account_of(state, constraint, server)
    return float(weight_of(state, constraint, type, server) * max(account.queue, 0.0) * account.gain)


@inlined
def _update_queue(pool: Record, account: Record, excess: float, slots: float) -> None:
    """Q <- max(Q + excess + epsilon, 0), except that what is left of a lump sum waits below zero."""
    epsilon = pool.tightness / math.sqrt(pool.horizon)
    account.queue = max(account.queue + excess + epsilon * min(slots, LONGEST_GAP), -account.reserve)
    account.reserve = max(-account.queue, 0.0)
    account.debt = -account.reserve  # which the adaptive policy would start from


@inlined
def close_account(
    state: State, constraint: int, server: int, excess: float, empty: float, granted: float
) -> None:
    account = state.accounts[constraint, server]
    running = 0.0 if state.servers[server].out and not state.constraints[constraint].shared else 1.0
    _update_queue(state.pool, account, excess, running)
    _update_queue(state.pool, account, -granted, running * empty)


@inlined
def after_closing(state: State, empty: float) -> None:
    pool = state.pool
    shuffle(pool)
    pool.horizon_used += 1 + min(empty, LONGEST_GAP)
    if not pool.fixed_horizon and pool.horizon_used >= pool.horizon:
        prepare(state)


@kernel
def prepare(state: State) -> None:
    """Set T, and with it V and every index. Doubling keeps the estimates and the queues."""
    pool = state.pool
    forget_trouble(state)
    pool.horizon = pool.fixed_horizon if pool.fixed_horizon else FIRST_HORIZON
    while not pool.fixed_horizon and pool.horizon <= pool.horizon_used:
        pool.horizon *= 2
    for server in range(pool.servers):
        for type in range(pool.types):
            _reindex(state, type, server)
        for constraint in range(pool.constraints):
            state.accounts[constraint, server].gain = 1 / (pool.v * math.sqrt(pool.horizon))


@inlined
def observe(
    state: State, type: int, server: int, count: int, total: float, squares: float, age: int, origin: int
) -> None:
    if state.job.is_retry:  # a harder job than those that the means are of
        return
    if origin == TAUGHT:
        keys.notice(state)
    add_evidence(state.pairs[type, server], count, total, squares)
    add_evidence(state.pool, count, total, squares)
    _reindex(state, type, server)


@inlined
def index(state: State, type: int, server: int) -> float:
    return float(state.pairs[type, server].index)


@inlined
def pass_time(state: State, ticks: int) -> None:
    state.pool.tick += ticks


@inlined
def belief(state: State, type: int, server: int) -> tuple[float, float]:
    pair = state.pairs[type, server]
    if pair.index == _UNTRIED:
        return 0.0, 1.0
    mean = pair.total / pair.weight
    return mean, pair.index - mean


@inlined
def choose_lot(state: State, jobs: int, most: int) -> int:
    return max(most, 1)


@inlined
def trim_lot(state: State, type: int, server: int, wanted: int) -> int:
    return wanted


@inlined
def _nothing(state: State, *arguments: float) -> None:
    """Between the ends of slots, only a reward changes anything."""


before_choosing = after_booking = after_repricing = before_closing = after_new_allowance = cast(Any, _nothing)
after_recall = after_done = after_turning_away = cast(Any, _nothing)
