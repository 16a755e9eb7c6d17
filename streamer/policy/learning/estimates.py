"""The adaptive policy's rewards: an optimistic index for each pair, fading evidence, and change detection.

An index is kept until its pair or its type has a few per cent more evidence, so most jobs compute none.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import Record, State

_OPTIMISM = 0.45
_PRIOR = 3.0  # coin flips' worth of belief that a pair is like the rest of its type
_REFRESHES = 32  # for each e-fold of evidence
_SHORTEST_MEMORY = 4  # slots: evidence must outlast the wait for what replaces it
_SHIFT = 0.5  # standard deviations that change detection looks for
_ALARM = 6.0
_ONE_REPORT = 3.0  # the most that it adds towards an alarm, so that an outlier raises none
_KEPT_AFTER_CHANGE = 20.0  # rewards' worth, by the pairs that share a type or a server with a changed one


@inlined
def mean_reward(row: Record, pair: Record) -> float:
    prior = _PRIOR * row.noise
    mean: float = (pair.total + prior * row.mean) / (pair.weight + prior)
    return min(max(mean, 1e-9), 1 - 1e-9)


@inlined
def _variances(pair: Record) -> tuple[float, float]:
    """Summed over the pair's rewards: their variance, and that of coin flips with the same mean."""
    explained = pair.total**2 / (pair.weight + 1e-200)
    return max(pair.squares - explained, 0.0), max(pair.total - explained, 0.0)


@inlined
def _noise(row: Record, pair: Record, mean: float) -> float:
    """The pair's variance as a fraction of a coin flip's. It starts at 1, and never reaches 0."""
    actual, coin = _variances(pair)
    borrowed = 2 * mean * (1 - mean)
    measured = (actual + borrowed * row.noise) / (coin + borrowed)
    return float((measured * pair.weight + 2) / (pair.weight + 2))


@inlined
def reindex(state: State, type: int, server: int) -> None:
    """Wilson's upper bound. Pending jobs count as tries, so that delay does not herd exploration."""
    row, pair = state.types[type], state.pairs[type, server]
    mean = mean_reward(row, pair)
    tries = pair.weight + pair.pending + _PRIOR * row.noise
    width = (
        _OPTIMISM
        * math.log(1 + row.tried / tries / math.sqrt(state.pool.servers))
        / tries
        * _noise(row, pair, mean)
    )
    pair.index = (mean + width / 2 + math.sqrt(width * (mean * (1 - mean) + width / 4))) / (1 + width)
    pair.reindex_at = pair.sent + 1 + int(tries / _REFRESHES)


@inlined
def is_stale(state: State, type: int) -> bool:
    row = state.types[type]
    return bool(row.refresh_in <= 0 or (state.pool.jobs - row.refreshed_at) * _REFRESHES > state.pool.memory)


@kernel
def refresh(state: State, type: int) -> None:
    """Fade a type's evidence by the jobs that have passed, sum it up, and index its pairs again."""
    pool, row = state.pool, state.types[type]
    memory = max(pool.memory, _SHORTEST_MEMORY * max(pool.volume, pool.batch))
    kept = math.exp((row.refreshed_at - pool.jobs) / memory)
    weight = total = pending = actual = coin = 0.0
    for server in range(pool.servers):
        pair = state.pairs[type, server]
        _fade(pair, kept)
        for budget in range(pool.budgets):
            state.costs[budget, type, server].reports *= kept
        weight, total, pending = weight + pair.weight, total + pair.total, pending + pair.pending
        variances = _variances(pair)
        actual, coin = actual + variances[0], coin + variances[1]
    row.mean = (total + 10 * _pool_mean(pool)) / (weight + 10)
    row.noise = (actual + 1) / (coin + 1)
    row.tried = 1 + weight + pending

    offsets = squares = 0.0
    for server in range(pool.servers):
        reindex(state, type, server)
        offset = mean_reward(row, state.pairs[type, server]) - row.mean
        offsets, squares = offsets + offset, squares + offset**2
    row.spread = max(squares / pool.servers - (offsets / pool.servers) ** 2, 0.0)
    row.refreshed_at = pool.jobs
    row.refresh_in = 1 + int(row.tried / _REFRESHES)


@inlined
def _pool_mean(pool: Record) -> float:
    return float((pool.total + 0.5) / (pool.weight + 1))


@inlined
def reward_spread(state: State) -> float:
    """The size of the differences in reward that prices may have to outweigh."""
    pool = state.pool
    variance = (pool.squares + 0.5) / (pool.weight + 1) - _pool_mean(pool) ** 2
    for type in range(pool.types):
        variance += state.types[type].spread / pool.types
    return math.sqrt(max(variance, 1e-8))


@inlined
def observe(state: State, type: int, server: int, count: int, total: float, squares: float) -> None:
    pool, row, pair = state.pool, state.types[type], state.pairs[type, server]
    add_evidence(pair, count, total, squares)
    if pair.weight > 10 + count and _has_changed(row, pair, count, total):
        _start_afresh(state, type, server)
        add_evidence(pair, count, total, squares)
    add_evidence(pool, count, total, squares)
    if pool.weight > 2 * pool.memory:
        _fade(pool, pool.memory / pool.weight)
    if count * _REFRESHES > row.tried:
        row.refresh_in = 0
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
def _has_changed(row: Record, pair: Record, count: int, total: float) -> bool:
    """A two-sided CUSUM, for a shift that goes at most halfway to 0 or 1."""
    mean = mean_reward(row, pair)
    noise = _noise(row, pair, mean)
    shift = _SHIFT * math.sqrt(noise * mean * (1 - mean))
    pair.rise = max(pair.rise + _support(mean, min(shift, (1 - mean) / 2), noise, count, total), 0.0)
    pair.fall = max(pair.fall + _support(mean, -min(shift, mean / 2), noise, count, total), 0.0)
    evidence = max(pair.rise, pair.fall)
    return bool(evidence > _ALARM and evidence > _ALARM + math.log(pair.weight))


@inlined
def _support(mean: float, shift: float, noise: float, count: int, total: float) -> float:
    """The log-likelihood ratio of mean + shift to mean, by the normal approximation."""
    middle = mean + shift / 2
    return min(shift * (total - count * middle) / (noise * middle * (1 - middle)), _ONE_REPORT)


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
