"""The books: what each constraint has granted each server, and what jobs have used.

They are exact and the same under every policy. The slot in progress counts with its whole allowance.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import MAX_PACES, Record, State, Table

_ROUNDING = 1e-9  # of a job: ten jobs of 0.1 fit a budget of 1
_RECENT_CHARGES = 128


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
def unsettled_excess(pool: Record, account: Record, progress: float) -> float:
    """The part of the slot's excess so far that the queue does not hold yet."""
    return float(slot_excess(account, progress, pool.slot_jobs) - account.settled)


@inlined
def carried(rule: Record, account: Record) -> float:
    """The excess of closed slots that counts against a hard limit: money keeps, and capacity does not."""
    excess: float = account.balance if rule.budget >= 0 else account.backlog
    return excess


@inlined
def jobs_that_fit(state: State, type: int, server: int, wanted: int) -> int:
    """How many of `wanted` jobs the hard limits let through."""
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.bound and account.max_excess >= 0:
            rule = state.constraints[constraint]
            room = account.max_excess - carried(rule, account) - slot_excess(account, 1.0, 0.0)
            weight = weight_of(state, constraint, type, server)
            if weight > 0 and room < weight * wanted:
                wanted = math.floor(max(room / weight + _ROUNDING, 0.0))
    return wanted


@inlined
def charge(state: State, type: int, server: int, count: int) -> None:
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.bound:
            weight = weight_of(state, constraint, type, server)
            account.used += count * weight
            if state.constraints[constraint].budget >= 0:
                fresh = count / (count + _RECENT_CHARGES)
                account.charges += fresh * (weight - account.charges)
                account.charge_squares += fresh * (weight**2 - account.charge_squares)


@inlined
def _earns(state: State, constraint: int, server: int) -> bool:
    """A server that is out earns no capacity and no share."""
    rule = state.constraints[constraint]
    is_paused = state.servers[server].out and rule.budget < 0 and not rule.shared
    return bool(state.accounts[constraint, server].bound and not is_paused)


@kernel
def update_allowance(state: State, constraint: int, server: int) -> None:
    """Follow a change of limit, pace or availability."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    earns = _earns(state, constraint, server)
    if not rule.is_share:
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
        distance = (
            abs(math.log(left / slots)) if left else 1e-300
        )  # a free place beats all but an exact match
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
    account.pacing = 0
    for place in range(MAX_PACES):
        pace = paces[place]
        amount += pace.per_slot * min(slots, pace.slots_left)
        pace.slots_left = max(pace.slots_left - slots, 0.0)
        if pace.slots_left:
            account.paced += pace.per_slot
            account.pacing += 1
    return amount


@inlined
def close_slot(state: State, constraint: int, server: int) -> None:
    """Carry the slot in progress into the books. The caller follows any paced sum that has ended."""
    account = state.accounts[constraint, server]
    granted = account.extra + account.per_slot + account.per_job * state.pool.slot_jobs
    paced = _run_paces(account, state.paces[constraint, server], 1.0) if account.pacing else 0.0
    _enter(state, constraint, server, granted, account.extra, paced)
    account.recent_extra += account.extra
    account.used = account.extra = account.settled = 0.0


@inlined
def pass_empty_slots(state: State, constraint: int, server: int, slots: float) -> float:
    """Book slots in which nothing happened, and return what they granted."""
    account = state.accounts[constraint, server]
    paced = _run_paces(account, state.paces[constraint, server], slots) if account.pacing else 0.0
    if account.per_job or not _earns(state, constraint, server):
        return 0.0
    granted: float = account.limit * slots + paced
    _enter(state, constraint, server, granted, 0.0, paced)
    return granted


@inlined
def _enter(state: State, constraint: int, server: int, granted: float, lump: float, paced: float) -> None:
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    excess = account.used - granted
    # A limit's unused allowance offsets no later backlog, but a sum of money does until it is spent.
    lowest = min(account.backlog - lump - paced, 0.0) if rule.budget >= 0 else 0.0
    account.backlog = max(account.backlog + excess, lowest)
    account.balance += excess
    account.granted += granted
    if rule.budget >= 0:
        # While no cost is known, jobs are charged nothing, and the allowance has to wait for their bills.
        account.reserve = max(account.reserve + (paced if rule.assumed_cost else granted - lump), 0.0)
