"""The passing of time, in constant time however long the gap."""

import math

from streamer.policy import paper, steering
from streamer.policy.accounts import close_slot, pass_empty_slots, slot_excess
from streamer.policy.chance import shuffle
from streamer.policy.jit import inlined, kernel
from streamer.policy.state import ADAPTIVE, State

RECENT_SLOTS = 200.0  # over which "recent traffic" fades


@inlined
def advance(state: State, slots: float) -> None:
    """Close the slot in progress, and `slots - 1` empty ones after it."""
    pool = state.pool
    jobs, empty = pool.slot_jobs, slots - 1
    kept = math.exp(-slots / RECENT_SLOTS)
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            account = state.accounts[constraint, server]
            if not account.bound:
                continue
            excess = slot_excess(account, 1.0, jobs) - account.settled
            close_slot(state, constraint, server)
            granted = pass_empty_slots(state, constraint, server, empty) if empty else 0.0
            account.recent_extra *= kept
            if pool.rule == ADAPTIVE:
                steering.update_queue(pool, account, excess - granted, jobs)
            else:
                running = (
                    0.0 if state.servers[server].out and not state.constraints[constraint].shared else 1.0
                )
                paper.update_queue(pool, account, excess, running)
                paper.update_queue(pool, account, -granted, running * empty)
    _record_traffic(state, slots, kept)
    shuffle(pool)
    if pool.rule == ADAPTIVE:
        steering.tune(state)
    else:
        pool.horizon_used += 1 + min(empty, paper.LONGEST_GAP)
        if not pool.fixed_horizon and pool.horizon_used >= pool.horizon:
            paper.follow_horizon(state)


@kernel
def _record_traffic(state: State, slots: float, kept: float) -> None:
    pool = state.pool
    jobs = float(pool.slot_jobs)
    if jobs:
        pool.volume += (jobs - pool.volume) * (0.05 if pool.volume else 1.0)
    pool.recent_slots = pool.recent_slots * kept + (1 - kept) / math.expm1(1 / RECENT_SLOTS)
    pool.recent_jobs = (pool.recent_jobs + jobs) * kept
    pool.recent_squares = (pool.recent_squares + jobs**2) * kept
    for type in range(pool.types):
        state.types[type].recent_jobs *= kept
    pool.slots += slots
    pool.slot_jobs = pool.settled_jobs = 0
