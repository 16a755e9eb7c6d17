"""The adaptive policy's prices."""

import math

from streamer.policy.accounts import account_of, slot_excess, weight_of
from streamer.policy.estimates import pool_mean
from streamer.policy.jit import inlined, kernel
from streamer.policy.state import Record, State


@inlined
def price(state: State, constraint: int, type: int, server: int, progress: float) -> float:
    """In reward per job, for the next job."""
    account = account_of(state, constraint, server)
    weight = weight_of(state, constraint, type, server)
    excess = slot_excess(account, progress, state.pool.slot_jobs + 1) - account.settled
    return float(weight * account.gain * max(account.queue + excess + weight / 2, 0.0))


@inlined
def update_queue(pool: Record, account: Record, excess: float, jobs: float) -> None:
    scale = pool.scale * account.unit
    account.debt = max(account.debt + excess, -4.5 * scale - account.reserve)
    account.reserve = min(account.reserve, max(-account.debt, 0.0))
    tightness = (account.debt + 0.45 * scale) * min(2 * jobs / (pool.age + pool.servers), 0.5)
    account.queue = max(account.queue + excess + tightness, min(account.debt + 4.5 * scale, 0.0))


@kernel
def tune(state: State) -> None:
    pool = state.pool
    pool.age = min(pool.age + pool.jobs - pool.aged_at, pool.memory)
    pool.aged_at = pool.tuned_at = pool.jobs
    burstiness = 1.0
    if pool.recent_jobs > 1e-9:
        burstiness += max(pool.recent_squares / pool.recent_jobs - pool.recent_jobs / pool.recent_slots, 0.0)
    pool.scale = math.sqrt((pool.age + pool.servers) * burstiness / pool.servers)
    mean = pool_mean(pool)
    pool.stiffness = 2 * pool.overshoot * pool.scale / math.sqrt(mean * (1 - mean))
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            account = state.accounts[constraint, server]
            if account.bound:
                account.gain = 1 / (pool.stiffness * account.unit**2)
