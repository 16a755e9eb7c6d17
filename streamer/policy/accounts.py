"""The books: what each constraint has granted each server, and what jobs have used.

They are exact and the same under every policy. The slot in progress counts with its whole allowance.
"""

import math

from streamer.policy.jit import inlined, kernel
from streamer.policy.problem import Kind
from streamer.policy.state import MAX_PACES, Record, State, Table

_ROUNDING = 1e-9  # of a job: ten jobs of 0.1 fit a budget of 1


@inlined
def account_of(state: State, constraint: int, server: int) -> Record:
    return state.accounts[constraint, 0 if state.constraints[constraint].shared else server]


@inlined
def weight_of(state: State, constraint: int, type: int, server: int) -> float:
    """What one job is expected to use."""
    rule = state.constraints[constraint]
    weight: float = rule.sign if rule.budget < 0 else state.costs[rule.budget, type, server].expected
    return weight


@inlined
def slot_excess(account: Record, progress: float, jobs: float) -> float:
    """Use less allowance, after `jobs` jobs and the fraction `progress` of the slot."""
    excess: float = account.used - account.extra - account.per_slot * progress - account.per_job * jobs
    return excess


@inlined
def headroom(rule: Record, account: Record) -> float:
    """What may still be used before the account's hard limit."""
    carried: float = account.balance if rule.budget >= 0 else account.backlog
    return float(account.max_excess - carried - slot_excess(account, 1.0, 0.0))


@inlined
def jobs_that_fit(state: State, type: int, server: int, wanted: int) -> int:
    """How many of `wanted` jobs the hard limits let through."""
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.max_excess >= 0:
            room = headroom(state.constraints[constraint], account)
            weight = weight_of(state, constraint, type, server)
            if weight > 0 and room < weight * wanted:
                wanted = math.floor(max(room / weight + _ROUNDING, 0.0))
    return wanted


@inlined
def charge(state: State, type: int, server: int, count: int) -> None:
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.bound:
            account.used += count * weight_of(state, constraint, type, server)


@kernel
def update_allowance(state: State, constraint: int, server: int) -> None:
    """Follow a change of limit, pace or availability."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    earns = account.bound and (rule.kind == Kind.BUDGET or rule.shared or not state.servers[server].out)
    if rule.kind == Kind.CAPACITY or rule.kind == Kind.BUDGET:
        account.per_slot = account.limit + account.paced if earns else 0.0
    else:
        per_job = rule.sign * account.limit if earns else 0.0
        # The slot's earlier jobs keep the share that they earned.
        account.extra += (account.per_job - per_job) * state.pool.slot_jobs
        account.per_job = per_job


@kernel
def add_pace(account: Record, paces: Table, amount: float, slots: float) -> None:
    """Grant `amount` evenly over `slots` slots, starting with the one in progress."""
    nearest, least = 0, math.inf
    for place in range(MAX_PACES):
        left = paces[place].slots_left
        distance = 1e-300 if left == 0 else abs(math.log(left / slots))
        if distance < least:
            nearest, least = place, distance
    # With no place free, it joins the sum that ends nearest to it, and both take until the later end.
    pace = paces[nearest]
    amount += pace.per_slot * pace.slots_left
    pace.slots_left = max(pace.slots_left, slots)
    pace.per_slot = amount / pace.slots_left
    _run_paces(account, paces, 0.0)


@kernel
def _run_paces(account: Record, paces: Table, slots: float) -> float:
    """What the paced sums grant over the next `slots` slots, which are then behind them."""
    amount = account.paced = 0.0
    for place in range(MAX_PACES):
        pace = paces[place]
        amount += pace.per_slot * min(slots, pace.slots_left)
        pace.slots_left = max(pace.slots_left - slots, 0.0)
        if pace.slots_left == 0:
            pace.per_slot = 0.0
        account.paced += pace.per_slot
    account.pacing = 0
    for place in range(MAX_PACES):
        account.pacing += paces[place].slots_left > 0
    return amount


@inlined
def close_slot(state: State, constraint: int, server: int) -> None:
    """Carry the slot in progress into the books."""
    account = state.accounts[constraint, server]
    excess = slot_excess(account, 1.0, state.pool.slot_jobs)
    account.balance += excess
    account.backlog = max(account.backlog + excess, 0.0)
    account.granted += account.extra + account.per_slot + account.per_job * state.pool.slot_jobs
    account.recent_extra += account.extra
    account.used = account.extra = account.settled = 0.0
    if account.pacing:
        _run_paces(account, state.paces[constraint, server], 1.0)
        update_allowance(state, constraint, server)


@kernel
def pass_empty_slots(state: State, constraint: int, server: int, slots: float) -> float:
    """Book slots in which nothing happened, and return what they granted."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    granted: float = account.per_slot * slots
    if account.pacing:
        granted = account.limit * slots + _run_paces(account, state.paces[constraint, server], slots)
        if rule.kind == Kind.CAPACITY and not rule.shared and state.servers[server].out:
            granted = 0.0
        update_allowance(state, constraint, server)
    account.balance -= granted
    account.backlog = max(account.backlog - granted, 0.0)
    account.granted += granted
    return granted
