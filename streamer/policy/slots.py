"""The passing of time, in constant time however long the gap, and the taking back of a false leap."""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import MAX_PACES, PERIOD, SLOT, WINDOW
from streamer.policy.memory.tables import State
from streamer.policy.prices import paces, periods, windows
from streamer.policy.prices.accounts import close_slot, pass_empty_slots, slot_excess, update_allowance
from streamer.policy.rules import steps

RECENT_SLOTS = 100.0  # over which "recent traffic" fades


@inlined
def advance(state: State, slots: float, unpaid: float, is_leap: bool) -> None:
    """Close the slot in progress, and `slots - 1` empty ones after it."""
    pool = state.pool
    kept = math.exp(-slots / RECENT_SLOTS)
    steps.before_closing(state)
    _record_traffic(state, slots, kept)
    for constraint in range(pool.constraints):
        rule = state.constraints[constraint]
        for server in range(pool.servers if rule.span <= PERIOD else 0):
            if state.accounts[constraint, server].bound:
                _advance_account(
                    state, constraint, server, slots - (unpaid if rule.is_money else 0.0), is_leap
                )
                state.accounts[constraint, server].recent_extra *= kept
                state.accounts[constraint, server].recent_used *= kept
        rule.recent_size, rule.slot_size = (rule.recent_size + rule.slot_size) * kept, 0.0
    pool.slot_jobs = pool.settled_jobs = 0
    steps.after_closing(state, slots - 1)


@inlined
def _advance_account(state: State, constraint: int, server: int, slots: float, is_leap: bool) -> None:
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    excess, paced, empty = slot_excess(rule, account, 1.0), account.paced, max(slots - 1, 0.0)
    close_slot(state, constraint, server)
    backlog, queue, debt = account.backlog, account.queue, account.debt
    for place in range(MAX_PACES if is_leap else 0):
        pace = state.paces[constraint, server, place]
        pace.lent_slots = min(pace.slots_left, empty)
    granted = pass_empty_slots(state, constraint, server, empty) if empty else 0.0
    steps.close_account(state, constraint, server, excess, empty, granted)
    if rule.span == SLOT and is_leap:
        account.lent, account.lent_backlog = granted, backlog - account.backlog
        account.lent_queue, account.lent_debt = queue - account.queue, debt - account.debt
    if rule.span == SLOT and not slots:  # the new slot has had its money before
        account.extra = -account.limit
    if account.paced != paced:
        follow_allowance(state, constraint, server)


@inlined
def set_time(state: State, now: float, date: float, is_leap: bool) -> None:
    pool = state.pool
    pool.now, pool.date = now, date
    for constraint in range(pool.constraints):
        rule = state.constraints[constraint]
        if rule.span == PERIOD:
            follow_period(state, constraint)
        for server in range(pool.servers if rule.span == WINDOW else 0):
            account = state.accounts[constraint, server]
            account.oldest_before = account.oldest if is_leap else account.oldest_before
            windows.slide(state, constraint, server)


@kernel
def follow_period(state: State, constraint: int) -> None:
    periods.look_ahead(state, constraint)
    for server in range(state.pool.servers):
        update_allowance(state, constraint, server)


@inlined
def take_back_time(state: State, now: float) -> None:
    """Windows and periods are as if the last leap had not been. Jobs sent since stay charged."""
    state.pool.now = now
    for constraint in range(state.pool.constraints):
        rule = state.constraints[constraint]
        if rule.span == PERIOD:
            periods.take_back(state, constraint)
        for server in range(state.pool.servers if rule.span == WINDOW else 0):
            windows.slide_back(state, constraint, server)


@inlined
def take_back_slots(state: State) -> None:
    """The same for what its empty slots granted."""
    for constraint in range(state.pool.constraints):
        for server in range(state.pool.servers if state.constraints[constraint].span == SLOT else 0):
            account = state.accounts[constraint, server]
            account.balance += account.lent
            account.granted -= account.lent
            account.backlog += account.lent_backlog
            account.queue += account.lent_queue
            account.debt += account.lent_debt
            account.lent = account.lent_backlog = account.lent_queue = account.lent_debt = 0.0
            for place in range(MAX_PACES):
                pace = state.paces[constraint, server, place]
                pace.slots_left, pace.lent_slots = pace.slots_left + pace.lent_slots, 0.0
            paces.run(account, state.paces[constraint, server], 0.0)
            follow_allowance(state, constraint, server)


@kernel
def follow_allowance(state: State, constraint: int, server: int) -> None:
    """A limit, a paced sum or the server's availability may have changed."""
    account = state.accounts[constraint, server]
    before = account.per_slot
    update_allowance(state, constraint, server)
    if account.per_slot != before:
        state.pool.changes += 1
        steps.after_new_allowance(state, constraint, server, before)


@inlined
def _record_traffic(state: State, slots: float, kept: float) -> None:
    pool = state.pool
    jobs = float(pool.slot_jobs)
    if jobs:
        pool.volume += (jobs - pool.volume) * (0.05 if pool.volume else 1.0)
    pool.recent_slots = pool.recent_slots * kept + (1 - kept) / math.expm1(1 / RECENT_SLOTS)
    pool.recent_jobs = (pool.recent_jobs + jobs) * kept
    pool.recent_squares = (pool.recent_squares + jobs**2) * kept
    jumps = (jobs - pool.last_slot_jobs) ** 2 + (0.0 if slots == 1 else jobs**2)
    pool.recent_steps = (pool.recent_steps + jumps) * kept
    pool.last_slot_jobs = jobs if slots == 1 else 0.0
    for type in range(pool.types):
        state.types[type].recent_jobs *= kept
