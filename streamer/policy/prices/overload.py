"""Traffic above all capacity, which no price can fix.

While it lasts, the capacities' queues are granted slots that never were. That spreads the excess in
proportion to the limits and keeps the queues bounded. When it ends its debts are written off, so that routing
is soon back to normal. A burst that stays under the mark is paid back like any other excess.
"""

import math

from streamer.policy.memory.jit import inlined
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices.accounts import unsettled_excess

_MARK = 2.5  # times the noise of steady traffic: how far all servers together may fall behind
_BURSTINESS_POWER = 0.75  # the backlog that bursts leave grows faster than their standard deviation


@inlined
def follow(state: State, progress: float, burstiness: float) -> float:
    """Notice an overload's start and end. Returns the slots of relief that are due."""
    pool = state.pool
    mark = _MARK * max(pool.calm_scale * burstiness**_BURSTINESS_POWER, pool.scale) * math.sqrt(pool.servers)
    slots, is_behind = 0.0, False
    for constraint in range(pool.constraints):
        if state.constraints[constraint].is_load:
            behind, capacity = _total_backlog(state, constraint, progress)
            is_behind |= behind > mark / 2
            if behind > mark:
                state.constraints[constraint].overflow -= behind - mark
                slots = max(slots, (behind - mark) / capacity)
    if slots:
        pool.overloaded, pool.age = 1, 0.0
    elif pool.overloaded and not is_behind:
        _write_off_all(state)
    return slots


@inlined
def relieve(rule: Record, account: Record, slots: float) -> None:
    if rule.is_load:
        account.queue -= slots * account.per_slot
    else:  # a budget's price stands still, or it would fight the capacities over the spread
        account.queue -= account.step


@inlined
def _total_backlog(state: State, constraint: int, progress: float) -> tuple[float, float]:
    """Over the servers that are up: their backlog, and their capacity."""
    rule = state.constraints[constraint]
    capacity = unsettled = 0.0
    for server in range(state.pool.servers):
        account = state.accounts[constraint, server]
        if not state.servers[server].out:
            capacity += account.per_slot if account.bound else math.inf
            unsettled += unsettled_excess(state.pool, account, progress)
            rule.overflow += account.step
    if not 1e-30 < capacity < math.inf:  # there is nothing to spread by
        rule.overflow = unsettled = 0.0
    rule.overflow = max(rule.overflow, 0.0)
    return rule.overflow + unsettled, capacity


@inlined
def _write_off_all(state: State) -> None:
    state.pool.overloaded = 0
    for constraint in range(state.pool.constraints):
        for server in range(state.pool.servers):
            account = state.accounts[constraint, server]
            account.debt, account.queue = min(account.debt, 0.0), min(account.queue, 0.0)
