"""The passing of time, in constant time however long the gap."""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import State
from streamer.policy.prices.accounts import close_slot, pass_empty_slots, slot_excess, update_allowance
from streamer.policy.rules import steps

RECENT_SLOTS = 100.0  # over which "recent traffic" fades


@inlined
def advance(state: State, slots: float) -> None:
    """Close the slot in progress, and `slots - 1` empty ones after it."""
    pool = state.pool
    kept = math.exp(-slots / RECENT_SLOTS)
    steps.before_closing(state)
    _record_traffic(state, slots, kept)
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            if state.accounts[constraint, server].bound:
                _advance_account(state, constraint, server, slots - 1)
                state.accounts[constraint, server].recent_extra *= kept
    pool.slot_jobs = pool.settled_jobs = 0
    steps.after_closing(state, slots - 1)


@inlined
def _advance_account(state: State, constraint: int, server: int, empty: float) -> None:
    pool, account = state.pool, state.accounts[constraint, server]
    excess, paced = slot_excess(account, 1.0, pool.slot_jobs), account.paced
    close_slot(state, constraint, server)
    granted = pass_empty_slots(state, constraint, server, empty) if empty else 0.0
    steps.close_account(state, constraint, server, excess, empty, granted)
    if account.paced != paced:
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
