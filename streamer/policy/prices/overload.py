"""Traffic above all capacity, which no price can fix.

While it lasts, the capacities' queues are granted slots that never were. That spreads the excess in
proportion to the limits and keeps the queues bounded. When it ends its debts are set aside, so that routing
is soon back to normal, and are then paid back out of whatever slack there is. A burst that stays under the
mark is paid back like any other excess.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import REAL, SLOT
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices.accounts import unsettled_excess

_MARK = 2.5  # times the noise of steady traffic: how far all servers together may fall behind
_BURSTINESS_POWER = 0.75  # the backlog that bursts leave grows faster than their standard deviation
_MOST_REPAID = 0.6  # of a server's allowance
_PARDON_SECONDS = 3600.0  # after a debt was set aside, at which what is left of it is forgiven...
_FEWEST_SLOTS = 100  # ...or this many slots, if that is longer


@inlined
def follow(state: State, progress: float, burstiness: float) -> float:
    """Notice an overload's start and end. Returns the slots of relief that are due."""
    pool = state.pool
    mark = _MARK * max(pool.calm_scale * burstiness**_BURSTINESS_POWER, pool.scale) * math.sqrt(pool.servers)
    slots, is_behind = 0.0, False
    for constraint in range(pool.constraints):
        rule = state.constraints[constraint]
        if rule.is_load and rule.books != REAL:
            behind, capacity = _total_backlog(state, constraint, progress)
            most = mark * (state.features[rule.per].usual if rule.per >= 0 else 1.0)
            is_behind |= behind > most / 2
            if behind > most:
                rule.overflow -= behind - most
                slots = max(slots, (behind - most) / capacity)
    if slots:
        pool.overloaded, pool.age = 1, 0.0
    elif pool.overloaded and not is_behind:
        _set_debts_aside(state)
        put_off_pardon(pool)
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
            unsettled += unsettled_excess(rule, account, progress)
            rule.overflow += account.step
    if not 1e-30 < capacity < math.inf:  # there is nothing to spread by
        rule.overflow = unsettled = 0.0
    rule.overflow = max(rule.overflow, 0.0)
    return rule.overflow + unsettled, capacity


@inlined
def _set_debts_aside(state: State) -> None:
    state.pool.overloaded = 0
    for constraint in range(state.pool.constraints):
        for server in range(state.pool.servers):
            account = state.accounts[constraint, server]
            account.debt, account.queue = min(account.debt, 0.0), min(account.queue, 0.0)


@inlined
def put_off_pardon(pool: Record) -> None:
    pool.pardon_at = pool.tick + max(_PARDON_SECONDS / pool.slot_seconds, _FEWEST_SLOTS)
    pool.has_arrears = 1


@inlined
def _set_aside(account: Record) -> float:
    return float(account.balance + account.settled - account.forgiven - account.debt)


@kernel
def repay(state: State) -> None:
    """As a slot closes, hand the queues some of what was set aside: about what the servers have to spare."""
    pool = state.pool
    if not pool.has_arrears:
        return
    pool.has_arrears = pool.tick < pool.pardon_at
    for constraint in range(pool.constraints):
        rule, accounts = state.constraints[constraint], state.accounts[constraint]
        if rule.span != SLOT or rule.is_share:
            continue
        slack = owing = 0.0
        for server in range(pool.servers):
            account = accounts[server]
            unbound = math.inf if not (account.bound or rule.shared or state.servers[server].out) else 0.0
            slack += unbound + account.per_slot - account.recent_used / (pool.recent_slots + 1e-9)
            owing += account.per_slot * (_set_aside(account) > 0)
        for server in range(pool.servers):
            account, owed = accounts[server], _set_aside(accounts[server])
            if not pool.has_arrears:
                pool.age = 0.0 if owed > pool.scale * account.unit else pool.age  # its price will now fall
                account.forgiven = max(account.forgiven + owed, 0.0)
            elif owed > 0 and slack > 0 and owing > 0 and account.debt < pool.scale * account.unit:
                due = min(owed, account.per_slot * min(slack / owing, _MOST_REPAID))
                account.debt += due
                account.queue += due
