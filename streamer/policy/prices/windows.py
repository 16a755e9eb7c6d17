"""Sliding windows: a ring of buckets, each of jobs that were sent close together.

A bucket counts until a whole window after its last job. So the limit holds for any span, and room comes back
at most half a per cent of a window late, in the same time and memory however long the window is.
"""

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import BUCKETS
from streamer.policy.memory.tables import State

_IN_A_WINDOW = 200  # buckets; the rest of the ring lets a leap of the clock be taken back
_ROUNDING = 1e-6  # seconds


@inlined
def add(state: State, constraint: int, server: int, amount: float) -> None:
    rule, account, now = state.constraints[constraint], state.accounts[constraint, server], state.pool.now
    ring, count = state.buckets[rule.window, server], account.newest - account.oldest
    bucket = ring[(account.newest - 1) % BUCKETS]
    if not count or (now - bucket.first > rule.seconds / _IN_A_WINDOW and count < BUCKETS):
        bucket = ring[account.newest % BUCKETS]
        bucket.first, bucket.last, bucket.amount = now, now, 0.0
        account.newest += 1
    bucket.last = max(bucket.last, now)
    bucket.amount += amount


@inlined
def slide(state: State, constraint: int, server: int) -> None:
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    while account.oldest < account.newest:
        bucket = state.buckets[rule.window, server, account.oldest % BUCKETS]
        if state.pool.now - bucket.last < rule.seconds - _ROUNDING:
            return
        account.held -= bucket.amount
        account.oldest += 1
    account.held = 0.0


@inlined
def correct(state: State, constraint: int, server: int, amount: float) -> float:
    """Add to the bucket of the job in hand, if it still counts. Returns what was added."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    for place in range(account.newest - 1, account.oldest - 1, -1):
        bucket = state.buckets[rule.window, server, place % BUCKETS]
        if bucket.first <= state.job.at:
            amount = max(amount, -bucket.amount)
            bucket.amount += amount
            return amount
    return 0.0


@kernel
def slide_back(state: State, constraint: int, server: int) -> None:
    """The clock's last leap was false: what it let go counts again, and the jobs since were sent now."""
    rule, account, now = state.constraints[constraint], state.accounts[constraint, server], state.pool.now
    account.oldest, account.held = max(account.oldest_before, account.newest - BUCKETS), 0.0
    for place in range(account.oldest, account.newest):
        bucket = state.buckets[rule.window, server, place % BUCKETS]
        bucket.first, bucket.last = min(bucket.first, now), min(bucket.last, now)
        account.held += bucket.amount
