"""Notice rewards that have changed, and tell `trouble`.

A CUSUM watches each pair, and another watches each server for a fall at all its types. A third watches a
server in trouble for signs of mending.
"""

import math

from streamer.policy.learning import estimates
from streamer.policy.learning.odds import inside, shifted
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import State
from streamer.policy.reports import trouble

_SHIFT = 0.5  # standard deviations that the CUSUMs look for
_LEAST_NOISE = 0.1  # of a coin flip's: steady rewards that move by a hair have not changed
_MENDED = 5.0  # lower than an alarm, since a wrong guess is soon put right
_ONE_REPORT = 3.0  # the most that it adds towards an alarm, so that an outlier raises none


@inlined
def _support(mean: float, other: float, noise: float, count: float, total: float) -> float:
    """The log-likelihood ratio of `other` to `mean`, by the normal approximation."""
    middle = (mean + other) / 2
    return min((other - mean) * (total - count * middle) / (noise * middle * (1 - middle)), _ONE_REPORT)


@inlined
def _shift(mean: float, noise: float) -> float:
    return _SHIFT * math.sqrt(noise * mean * (1 - mean))


@inlined
def _fall(mean: float, noise: float, count: float, total: float) -> float:
    return _support(mean, mean - min(_shift(mean, noise), mean / 2), noise, count, total)


@inlined
def _is_alarming(evidence: float, weight: float) -> bool:
    return evidence > trouble.ALARM and evidence > trouble.ALARM + math.log(weight)


@inlined
def _is_most_of(run: float, weight: float) -> bool:
    """Then it was a first guess that was too high, and nothing has fallen."""
    return run > weight / 2


@inlined
def watch(state: State, type: int, server: int, count: int, total: float, offset: float, skew: float) -> None:
    """Before a report is learnt from. Its features and timing move its log-odds by `offset` and `skew`."""
    pool, host, pair = state.pool, state.servers[server], state.pairs[type, server]
    plain, weight = estimates.belief_of(state, type, server)
    noise = max(estimates.noise_of(state.types[type], pair, plain), _LEAST_NOISE)
    if host.in_trouble:
        # A probe's failure that comes first cannot pass for a recovery, so it needs no correction.
        watch_mending(state, type, server, count, total, offset + skew * (not host.lag_reward))
        if host.in_trouble and not pair.is_witness:
            trouble.follow_slump(
                state,
                server,
                count,
                total,
                shifted(estimates.kept_mean(state.types[type], pair), offset + skew),
            )
    if skew and pool.tick < host.unsteady_until and pool.tick > host.unsteady_from:
        return
    mean = shifted(plain, offset + skew)
    if not host.in_trouble and weight > trouble.KNOWN + count:
        _watch_server(state, server, count, total, mean, noise)
    if pair.weight > trouble.KNOWN + count:
        higher = mean + min(_shift(mean, noise), (1 - mean) / 2)
        pair.rise = max(pair.rise + _support(mean, higher, noise, count, total), 0.0)
        pair.fall = max(pair.fall + _fall(mean, noise, count, total), 0.0)
        if _is_alarming(pair.fall, pair.weight) and _is_most_of(pair.run, pair.weight):
            pair.fall = 0.0
        if _is_alarming(max(pair.rise, pair.fall), pair.weight):
            trouble.restart_pair(state, type, server)
        pair.run, pair.run_total = (pair.run + count, pair.run_total + total) if pair.fall else (0.0, 0.0)


@kernel
def watch_mending(state: State, type: int, server: int, count: int, total: float, offset: float) -> None:
    row, pair = state.types[type], state.pairs[type, server]
    if pair.is_witness or not state.servers[server].witnesses:
        mean, old = (
            estimates.belief_of(state, type, server)[0],
            shifted(estimates.kept_mean(row, pair), offset),
        )
        host = state.servers[server]
        slow = host.lag * host.lag_reward * (pair.pending - pair.idle)
        _weigh_mending(
            state, server, count, total, shifted(mean, offset), old, estimates.noise_of(row, pair, mean), slow
        )


@inlined
def watch_implied(state: State, server: int) -> None:
    """Where only successes are told, a slot's successes are held against the jobs that ripened in it."""
    host = state.servers[server]
    if not state.pool.is_one_sided:
        host.implied = host.implied_expected = 0.0
    if not host.implied_total or host.implied < 1e-6:
        return
    count, mean = host.implied, inside(host.implied_expected / host.implied)
    total = count * state.pool.missing + host.implied_total
    host.implied = host.implied_expected = host.implied_total = 0.0
    noise = 1 / (1 - min(mean, 0.9))  # late reports come as a Poisson stream
    if host.in_trouble:
        old = shifted(mean, -host.slump)
        _weigh_mending(state, server, count, total, mean, old, noise, 0.0)
    else:
        _watch_server(state, server, count, total, mean, noise)


@inlined
def _watch_server(state: State, server: int, count: float, total: float, mean: float, noise: float) -> None:
    host = state.servers[server]
    host.fall = max(host.fall + _fall(mean, noise, count, total), 0.0)
    if not host.fall:
        host.run = host.run_total = host.run_expected = 0.0
        return
    host.run, host.run_total, host.run_expected = (
        host.run + count,
        host.run_total + total,
        host.run_expected + count * mean,
    )
    if not _is_alarming(host.fall, state.pool.weight + 1):
        return
    weight, earned = trouble.ripe_evidence(state, server)
    # Where only successes are told, the run was held against what was expected when its jobs were sent.
    fall = _fall(inside(earned / max(weight, 1.0)), noise, host.run, host.run_total)
    if _is_most_of(host.run, weight) or (state.pool.is_one_sided and fall <= 0):
        host.fall = host.run = host.run_total = host.run_expected = 0.0
    else:
        trouble.enter(state, server, host.fall / 2)


@inlined
def _weigh_mending(
    state: State, server: int, count: float, total: float, mean: float, old: float, noise: float, slow: float
) -> None:
    host = state.servers[server]
    # As the fresh estimate climbs, the test is still between the old mean and one well below it.
    low = min(mean, old - min(_shift(old, noise), old / 2))
    # Failures that came first are remembered until the successes of the same probes have come.
    lowest = -slow * _support(low, old, noise, 1.0, 1.0)
    host.mend = max(host.mend + _support(low, old, noise, count, total), lowest)
    if host.mend > _MENDED or (host.never_worked and total > count / 4):
        trouble.recover(state, server)
