"""The adaptive policy's rewards: an optimistic index for each pair, fading evidence, and change detection.

An index is kept until its pair or its type has a few per cent more evidence, so most jobs compute none.
"""

import math

from streamer.policy.jit import inlined, kernel
from streamer.policy.state import Record, State

_OPTIMISM = 0.5
_REFRESHES = 32  # for each e-fold of evidence
_KEPT_AFTER_CHANGE = 20.0  # rewards' worth, by the pairs that share a type or a server with a changed one


@inlined
def pool_mean(pool: Record) -> float:
    mean: float = (pool.total + 0.5) / (pool.weight + 1)
    return mean


@inlined
def mean_reward(pool: Record, pair: Record) -> float:
    mean: float = (pair.total + pool_mean(pool)) / (pair.weight + 1)
    return min(max(mean, 1e-9), 1 - 1e-9)


@inlined
def reindex(state: State, type: int, server: int) -> None:
    """Wilson's upper bound. Pending jobs count as tries, so that delay does not herd exploration."""
    pair = state.pairs[type, server]
    mean = mean_reward(state.pool, pair)
    tries = pair.weight + pair.pending + 1
    width = _OPTIMISM * math.log(1 + state.types[type].tried / tries) / tries
    pair.index = (mean + width / 2 + math.sqrt(width * (mean * (1 - mean) + width / 4))) / (1 + width)
    pair.reindex_at = pair.sent + 1 + int(tries / _REFRESHES)


@inlined
def is_stale(state: State, type: int) -> bool:
    row = state.types[type]
    return bool(row.refresh_in <= 0 or (state.pool.jobs - row.refreshed_at) * _REFRESHES > state.pool.memory)


@kernel
def refresh(state: State, type: int) -> None:
    """Fade a type's evidence by the jobs that have passed, and index its pairs again."""
    pool, row = state.pool, state.types[type]
    kept = math.exp((row.refreshed_at - pool.jobs) / pool.memory)
    row.tried = 1.0
    for server in range(pool.servers):
        pair = state.pairs[type, server]
        _fade(pair, kept)
        row.tried += pair.weight + pair.pending
    for server in range(pool.servers):
        reindex(state, type, server)
    row.refreshed_at = pool.jobs
    row.refresh_in = 1 + int(row.tried / _REFRESHES)


@inlined
def observe(state: State, type: int, server: int, count: int, total: float, squares: float) -> None:
    pool, pair = state.pool, state.pairs[type, server]
    if pair.weight > 10 and _has_changed(pool, pair, count, total):
        _start_afresh(state, type, server)
    add_evidence(pair, count, total, squares)
    add_evidence(pool, count, total, squares)
    if pool.weight > 2 * pool.memory:
        _fade(pool, 0.5)
    reindex(state, type, server)


@inlined
def add_evidence(record: Record, count: int, total: float, squares: float) -> None:
    record.weight += count
    record.total += total
    record.squares += squares


@inlined
def _fade(record: Record, kept: float) -> None:
    record.weight *= kept
    record.total *= kept
    record.squares *= kept


@inlined
def _has_changed(pool: Record, pair: Record, count: int, total: float) -> bool:
    """A two-sided CUSUM for a shift of half a standard deviation."""
    mean = mean_reward(pool, pair)
    shift = 0.5 * math.sqrt(mean * (1 - mean))
    up, down = mean + min(shift, (1 - mean) / 2), mean - min(shift, mean / 2)
    misses = count - total
    pair.rise = max(pair.rise + total * math.log(up / mean) + misses * math.log((1 - up) / (1 - mean)), 0.0)
    pair.fall = max(
        pair.fall + total * math.log(down / mean) + misses * math.log((1 - down) / (1 - mean)), 0.0
    )
    return bool(max(pair.rise, pair.fall) > 4 + math.log(pair.weight))


@kernel
def _start_afresh(state: State, type: int, server: int) -> None:
    pair = state.pairs[type, server]
    pair.weight = pair.total = pair.squares = pair.rise = pair.fall = 0.0
    for other in range(state.pool.servers):
        _doubt(state.pairs[type, other])
    for other in range(state.pool.types):
        _doubt(state.pairs[other, server])
        state.types[other].refresh_in = 0
    state.pool.changes += 1


@inlined
def _doubt(pair: Record) -> None:
    if pair.weight > _KEPT_AFTER_CHANGE:
        _fade(pair, _KEPT_AFTER_CHANGE / pair.weight)
