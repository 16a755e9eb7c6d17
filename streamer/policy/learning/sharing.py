"""What the other pairs say of each pair: a server that is good at fifty types is likely good at the next.

A pair's log-odds are its type's level, plus its server's quality, plus something of its own. The variance of
that last part is learnt, so where pairs are unrelated the others count for little.
"""

import math

from streamer.policy.learning import estimates
from streamer.policy.learning.odds import log_odds, mean_at, unexplained
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import State

_LEVELS = 0.5  # the prior variance of a type's level
_QUALITIES = 1.0  # and of a server's quality
_FIRST_UNLIKENESS = 0.3
_ROUNDS = 10
_LEAST_UNLIKENESS = 0.005


@inlined
def _evidence(state: State, type: int, server: int) -> tuple[float, float]:
    """The pair's log-odds by its own rewards, and the precision with which that tells of level + quality."""
    row, host, pair = state.types[type], state.servers[server], state.pairs[type, server]
    ahead = estimates.awaited(state.pool, host, pair)
    weight, total = pair.weight + ahead, pair.total + ahead * host.lag_reward
    if host.in_trouble:
        weight, total = pair.kept_weight, pair.kept_total
    if weight < 1e-6:
        return 0.0, 0.0
    prior = pair.prior_weight * row.noise
    mean = min(max((total + prior * pair.prior) / (weight + prior), 1e-6), 1 - 1e-6)
    slope = mean * (1 - mean)
    variance = row.noise / (weight * slope) + state.pool.unlikeness
    return log_odds(mean) + (total / weight - mean) / slope, 1 / variance


@kernel
def refit(state: State) -> None:
    """One round of backfitting. The evidence moves little between rounds, so they converge as it comes."""
    pool = state.pool
    pool.unripe = 0.0
    for type in range(pool.types if pool.missing >= 0 else 0):
        for server in range(pool.servers):
            pool.unripe += max(estimates.awaited(pool, state.servers[server], state.pairs[type, server]), 0.0)
    middle = log_odds(estimates.pool_mean(pool))
    for type in range(pool.types):
        precision, pull = 1 / _LEVELS, middle / _LEVELS
        for server in range(pool.servers):
            value, weight = _evidence(state, type, server)
            precision, pull = precision + weight, pull + weight * (value - state.servers[server].quality)
        state.types[type].level, state.types[type].level_precision = pull / precision, precision

    squares = freedom = centre = 0.0
    for server in range(pool.servers):
        left, told = _fit_server(state, server)
        squares, freedom = squares + left, freedom + told
        centre += state.servers[server].quality / pool.servers
    # Levels and qualities can trade places, and would take many rounds to settle that.
    for server in range(pool.servers):
        state.servers[server].quality -= centre
    for type in range(pool.types):
        state.types[type].level += centre
    pool.unlikeness = max((squares + _FIRST_UNLIKENESS) / (freedom + 1), _LEAST_UNLIKENESS)
    pool.share_in = max(pool.types * pool.servers / 16, pool.weight / estimates.REFRESHES)
    estimates.outdate(state)


@inlined
def _fit_server(state: State, server: int) -> tuple[float, float]:
    """Set its quality and its pairs' priors. Returns MacKay's sums for the unlikeness."""
    pool, host = state.pool, state.servers[server]
    precision, pull, tries = 1 / _QUALITIES, 0.0, 3.0
    for type in range(pool.types):
        pair = state.pairs[type, server]
        tries += pair.weight + pair.kept_weight + host.promise * pair.pending
        value, weight = _evidence(state, type, server)
        precision, pull = precision + weight, pull + weight * (value - state.types[type].level)
    host.quality, host.quality_precision = pull / precision, precision
    host.neglect = math.log(1 + pool.weight / tries / math.sqrt(pool.servers))
    host.urgency = max(pool.weight / pool.servers / max(8 * tries, 2 * pool.types), 1.0)

    squares = freedom = 0.0
    for type in range(pool.types):
        level, pair = state.types[type].level, state.pairs[type, server]
        value, weight = _evidence(state, type, server)
        squares += (weight * pool.unlikeness * (value - level - host.quality)) ** 2
        # A pair that alone decides a level or a quality shows nothing of how pairs differ.
        leverage = weight / precision + weight / state.types[type].level_precision
        freedom += weight * pool.unlikeness * max(1 - leverage, 0.0)
        # The pair's own rewards are left out here, since they are added to this prior.
        others = precision - weight
        pair.prior = min(max(mean_at(level + (pull - weight * (value - level)) / others), 1e-6), 1 - 1e-6)
        slope = pair.prior * (1 - pair.prior)
        variance = pool.unlikeness + 1 / others
        if weight > 1:  # a pair that is plainly unlike the rest is believed
            sure = 1 / (1 / weight + 1 / others)
            variance += min(unexplained((value - log_odds(pair.prior)) * sure, sure), _QUALITIES)
        # A wide belief near 0 or 1 reaches where the slope is steeper.
        pair.prior_weight = 1 / (variance * (slope + variance * (0.25 - slope) / 10))
    return squares, freedom


@kernel
def refit_afresh(state: State) -> None:
    """For a pool that is new, or whose types, servers or range of rewards may have changed."""
    pool = state.pool
    pool.unlikeness = pool.unlikeness or _FIRST_UNLIKENESS
    for type in range(pool.types):
        row = state.types[type]
        row.noise, row.level = row.noise or 1.0, log_odds(estimates.pool_mean(pool))
        for server in range(pool.servers):
            pair = state.pairs[type, server]
            if not pair.prior_weight:
                pair.prior, pair.prior_weight = estimates.pool_mean(pool), 1.0
    for _ in range(_ROUNDS if pool.weight else 1):
        refit(state)
