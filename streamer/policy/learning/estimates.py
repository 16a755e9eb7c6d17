"""Each pair's mean reward and optimistic index, from its own evidence and from what the others suggest.

An index is kept until its pair or its type has a few per cent more evidence, so most jobs compute none.
"""

import math

from streamer.policy.learning.odds import inside, shifted, upper_bound
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import Record, State

_OPTIMISM = 0.5  # more explores longer; less gives up too soon on a pair that began unluckily
_LONG_NEGLECT = 4.0  # the logarithm of the others' tries for each of its own, at which that has doubled
_TRUST_IN_TROUBLE = 8.0  # rewards' worth; it doubles as the fall is measured
REFRESHES = 32  # for each e-fold of evidence
_SHORTEST_MEMORY = 4  # slots: evidence must outlast the wait for what replaces it


@inlined
def awaited(pool: Record, host: Record, pair: Record) -> float:
    """Rewards of `host.lag_reward` that are slower to come than the others, and are counted ahead."""
    behind: float = host.lag * (pair.pending - pair.idle)
    if pool.missing >= 0 or behind <= 0:  # a timeout is sure to follow
        return float(max(behind, -pair.weight / 2))
    # They come at the pair's own rate, which they are part of: solve for the two together.
    slow, weight = (pair.total if host.lag_reward else pair.weight - pair.total) + 0.5, pair.weight + 1
    return float(behind - weight + math.sqrt((weight - behind) ** 2 + 4 * behind * slow)) / 2


@inlined
def kept_mean(row: Record, pair: Record) -> float:
    """From before its server's trouble."""
    prior = pair.prior_weight * row.noise
    return inside((pair.kept_total + prior * pair.prior) / (pair.kept_weight + prior))


@inlined
def prior_of(state: State, type: int, server: int) -> tuple[float, float]:
    """A mean, and the rewards that it is worth. In trouble it is the old mean, fallen as the others have."""
    row, host, pair = state.types[type], state.servers[server], state.pairs[type, server]
    if pair.is_witness:
        return pair.prior, 2 * row.noise
    if host.in_trouble:
        return shifted(kept_mean(row, pair), host.slump), _TRUST_IN_TROUBLE * (2 - 100 / (100 + host.run))
    return pair.prior, pair.prior_weight * row.noise


@inlined
def belief_of(state: State, type: int, server: int) -> tuple[float, float]:
    """The pair's mean reward, and the rewards that it rests on."""
    host, pair = state.servers[server], state.pairs[type, server]
    prior, prior_weight = prior_of(state, type, server)
    ahead = awaited(state.pool, host, pair)
    weight = pair.weight + ahead + prior_weight
    return inside((pair.total + ahead * host.lag_reward + prior_weight * prior) / weight), weight


@inlined
def _variances(pair: Record) -> tuple[float, float]:
    """Summed over the pair's rewards: their variance, and that of coin flips with the same mean."""
    explained = pair.total**2 / (pair.weight + 1e-200)
    return max(pair.squares - explained, 0.0), max(pair.total - explained, 0.0)


@inlined
def noise_of(row: Record, pair: Record, mean: float) -> float:
    """The pair's variance as a fraction of a coin flip's. It starts at 1, and never reaches 0."""
    actual, coin = _variances(pair)
    borrowed = 2 * mean * (1 - mean)
    measured = (actual + borrowed * row.noise) / (coin + borrowed)
    return float((measured * pair.weight + 2) / (pair.weight + 2))


@inlined
def _daring(neglect: float) -> float:
    """The square of the bonus, in standard errors. It grows ever faster, as a rare try costs ever less."""
    return _OPTIMISM * neglect * (1 + (neglect / _LONG_NEGLECT) ** 2)


@inlined
def reindex(state: State, type: int, server: int) -> None:
    """Pending jobs count as tries, so that delay does not herd exploration."""
    row, host, pair = state.types[type], state.servers[server], state.pairs[type, server]
    mean, weight = belief_of(state, type, server)
    pair.ahead = awaited(state.pool, host, pair)
    tries = weight + max(host.promise * pair.pending - pair.ahead, 0.0)
    neglect = math.log(1 + row.tried / tries / math.sqrt(state.pool.servers))
    daring = _daring(neglect)
    width = daring / tries * noise_of(row, pair, mean)
    # What is learnt of a server's quality serves every type, so doubt about that is worth more.
    borrowed = (
        (prior_of(state, type, server)[1] / tries) ** 2 * mean * (1 - mean) / (host.quality_precision + 1)
    )
    width += max(_daring(host.neglect) - daring, 0.0) * borrowed
    pair.index = upper_bound(mean, width)
    pair.odds, pair.doubt = mean / (1 - mean), width / (mean * (1 - mean))
    pair.reindex_at = pair.sent + 1 + int(tries / REFRESHES)


@inlined
def is_stale(state: State, type: int) -> bool:
    row = state.types[type]
    return bool(row.refresh_in <= 0 or (state.pool.jobs - row.refreshed_at) * REFRESHES > state.pool.memory)


@inlined
def outdate(state: State) -> None:
    """Every index is to be worked out again before it is used."""
    for type in range(state.pool.types):
        state.types[type].refresh_in = 0


@inlined
def kept_since(pool: Record, jobs: int) -> float:
    """What is left of evidence from the time when the pool had placed so many jobs."""
    memory = max(pool.memory, _SHORTEST_MEMORY * max(pool.volume, pool.batch))
    until = min(pool.jobs, pool.learnt_at + memory)  # while no reward comes, nothing would replace it
    return math.exp(min(jobs - until, 0.0) / memory)


@kernel
def refresh(state: State, type: int) -> None:
    """Fade a type's evidence by the jobs that have passed, sum it up, and index its pairs again."""
    pool, row = state.pool, state.types[type]
    kept = kept_since(pool, row.refreshed_at)
    weight = total = pending = actual = coin = 0.0
    for server in range(pool.servers):
        host, pair = state.servers[server], state.pairs[type, server]
        fade(pair, kept)
        for budget in range(pool.budgets):
            state.costs[budget, type, server].reports *= kept
        weight, total = weight + pair.weight, total + pair.total
        pending += host.promise * pair.pending + pair.kept_weight
        variances = _variances(pair)
        actual, coin = actual + variances[0], coin + variances[1]
    row.mean = (total + 10 * pool_mean(pool)) / (weight + 10)
    row.noise = (actual + 1) / (coin + 1)
    row.tried = 1 + weight + pending

    offsets = squares = 0.0
    for server in range(pool.servers):
        reindex(state, type, server)
        offset = belief_of(state, type, server)[0] - row.mean
        offsets, squares = offsets + offset, squares + offset**2
    row.spread = max(squares / pool.servers - (offsets / pool.servers) ** 2, 0.0)
    row.refreshed_at = pool.jobs
    row.refresh_in = 1 + int(row.tried / REFRESHES)


@inlined
def pool_mean(pool: Record) -> float:
    return float((pool.total + pool.unripe * pool.missing + 0.5) / (pool.weight + pool.unripe + 1))


@inlined
def reward_spread(state: State) -> float:
    """The size of the differences in reward that prices may have to outweigh."""
    pool = state.pool
    squares = pool.squares + pool.unripe * pool.missing**2
    variance = (squares + 0.5) / (pool.weight + pool.unripe + 1) - pool_mean(pool) ** 2
    for type in range(pool.types):
        variance += state.types[type].spread / pool.types
    return math.sqrt(max(variance, 1e-8))


@inlined
def add_evidence(record: Record, count: float, total: float, squares: float) -> None:
    record.weight = max(record.weight + count, 0.0)
    record.total = min(max(record.total + total, 0.0), record.weight)
    record.squares = min(max(record.squares + squares, 0.0), record.total)


@inlined
def fade(record: Record, kept: float) -> None:
    record.weight *= kept
    record.total *= kept
    record.squares *= kept
