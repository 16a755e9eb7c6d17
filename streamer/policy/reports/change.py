"""Rewards that have changed.

A CUSUM watches each pair, and another watches each server for a fall at all its types. After a fall the
server is in trouble: it learns afresh, but keeps what it knew, and goes back to that once it explains the
probes better.
"""

import math

from streamer.policy.learning import estimates
from streamer.policy.learning.odds import inside, log_odds, shifted
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import HEARD
from streamer.policy.memory.tables import Record, State
from streamer.policy.reports import health

_SHIFT = 0.5  # standard deviations that the CUSUMs look for
_LEAST_NOISE = 0.1  # of a coin flip's: steady rewards that move by a hair have not changed
_ALARM = 6.0
_MENDED = 5.0  # lower than an alarm, since a wrong guess is soon put right
_HINT = 3.0  # rewards' worth that a fall at one type is about the server's others
_ONE_REPORT = 3.0  # the most that it adds towards an alarm, so that an outlier raises none
_KNOWN = 10.0  # rewards before a pair can be said to change
_DOUBTED = 20.0  # rewards' worth that a pair keeps when another of its type or its server has changed
_LASTING = 1000.0  # rewards, of a server that still gets a third of the jobs; or
_LASTING_SECONDS = 6 * 3600.0  # this long, after which trouble is the way things are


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
    return evidence > _ALARM and evidence > _ALARM + math.log(weight)


@inlined
def _is_most_of(run: float, weight: float) -> bool:
    """Then it was a first guess that was too high, and nothing has fallen."""
    return run > weight / 2


@kernel
def _ripe_evidence(state: State, server: int) -> tuple[float, float]:
    """The number and the sum of its rewards, with those that are counted ahead."""
    host, weight, total = state.servers[server], 0.0, 0.0
    for type in range(state.pool.types):
        pair = state.pairs[type, server]
        ahead = estimates.awaited(state.pool, host, pair)
        weight, total = weight + pair.weight + ahead, total + pair.total + ahead * host.lag_reward
    return weight, total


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
            _follow_slump(
                state,
                server,
                count,
                total,
                shifted(estimates.kept_mean(state.types[type], pair), offset + skew),
            )
    if skew and pool.tick < host.unsteady_until and pool.tick > host.unsteady_from:
        return
    mean = shifted(plain, offset + skew)
    if not host.in_trouble and weight > _KNOWN + count:
        _watch_server(state, server, count, total, mean, noise)
    if pair.weight > _KNOWN + count:
        higher = mean + min(_shift(mean, noise), (1 - mean) / 2)
        pair.rise = max(pair.rise + _support(mean, higher, noise, count, total), 0.0)
        pair.fall = max(pair.fall + _fall(mean, noise, count, total), 0.0)
        if _is_alarming(pair.fall, pair.weight) and _is_most_of(pair.run, pair.weight):
            pair.fall = 0.0
        if _is_alarming(max(pair.rise, pair.fall), pair.weight):
            _restart_pair(state, type, server)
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
    weight, earned = _ripe_evidence(state, server)
    # Where only successes are told, the run was held against what was expected when its jobs were sent.
    fall = _fall(inside(earned / max(weight, 1.0)), noise, host.run, host.run_total)
    if _is_most_of(host.run, weight) or (state.pool.is_one_sided and fall <= 0):
        host.fall = host.run = host.run_total = host.run_expected = 0.0
    else:
        _enter_trouble(state, server, host.fall / 2)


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
        _recover(state, server)


@inlined
def _follow_slump(state: State, server: int, count: float, total: float, old: float) -> None:
    host = state.servers[server]
    kept = 1 - count / (count + _LASTING / 4)
    host.run, host.run_total = host.run * kept + count, host.run_total * kept + total
    host.run_expected = host.run_expected * kept + count * old
    _measure_slump(host)
    if count * estimates.REFRESHES > min(host.run, _DOUBTED * 4):
        estimates.outdate(state)


@inlined
def _measure_slump(host: Record) -> None:
    expected = inside((host.run_expected + 1e-9) / (host.run + 2e-9))
    host.slump = min(log_odds((host.run_total + 2 * expected) / (host.run + 2)) - log_odds(expected), 0.0)


@kernel
def _enter_trouble(state: State, server: int, convincing: float) -> None:
    """Each pair's evidence is put aside, but for the run of bad rewards that it ended with."""
    pool, host = state.pool, state.servers[server]
    draw_line(state, server)
    health.begin_trouble(state, server)
    host.witnesses, host.blamed = 0, host.vouched
    for type in range(pool.types):
        pair = state.pairs[type, server]
        run = min(pair.run, pair.weight)
        run_total = min(pair.run_total, run, pair.total)
        squares = run_total * pair.squares / (pair.total + 1e-200)
        estimates.add_evidence(pair, -run, -run_total, -squares)
        pair.kept_weight, pair.kept_total, pair.kept_squares = pair.weight, pair.total, pair.squares
        pair.weight, pair.total, pair.squares = run, run_total, squares
        pair.is_witness = pair.fall >= convincing
        pair.rise = pair.fall = pair.run = pair.run_total = 0.0
        if pair.is_witness:
            host.witnesses += 1
            _doubt_type(state, type, server)
    if host.witnesses:  # what befell them is a hint about the others, and no more
        hint = min(_HINT / (host.run + 1e-9), 1.0)
        host.run, host.run_total, host.run_expected = (
            host.run * hint,
            host.run_total * hint,
            host.run_expected * hint,
        )
    _measure_slump(host)
    host.in_trouble, host.fall, host.mend = 1, 0.0, 0.0
    pool.changes += 1
    health.follow(state, server)


@kernel
def _restart_pair(state: State, type: int, server: int) -> None:
    host, pair = state.servers[server], state.pairs[type, server]
    has_fallen = pair.fall > pair.rise
    if has_fallen and not host.in_trouble:
        _enter_trouble(state, server, min(pair.fall, _ALARM))
        return
    if host.in_trouble and has_fallen and not pair.is_witness:
        pair.is_witness, host.witnesses = 1, host.witnesses + 1
    draw_line(state, server)
    pair.weight = pair.total = pair.squares = pair.rise = pair.fall = 0.0
    if not host.in_trouble:
        _doubt_type(state, type, server)
        for other in range(state.pool.types):
            _doubt(state.pairs[other, server])
    state.pool.changes += 1
    estimates.outdate(state)


@inlined
def _doubt_type(state: State, type: int, server: int) -> None:
    for other in range(state.pool.servers):
        if other != server:
            _doubt(state.pairs[type, other])


@inlined
def _doubt(pair: Record) -> None:
    if pair.weight > _DOUBTED:
        estimates.fade(pair, _DOUBTED / pair.weight)


@kernel
def _recover(state: State, server: int) -> None:
    host = state.servers[server]
    _end_trouble(state, server, True)
    host.lag = 0.0
    draw_line(state, server)


@kernel
def _end_trouble(state: State, server: int, is_mended: bool) -> None:
    host = state.servers[server]
    for type in range(state.pool.types):
        pair = state.pairs[type, server]
        if is_mended:
            pair.weight, pair.total, pair.squares = pair.kept_weight, pair.kept_total, pair.kept_squares
        elif not pair.is_witness:
            mean, weight = estimates.prior_of(state, type, server)
            weight = min(weight, pair.kept_weight)
            estimates.add_evidence(pair, weight, weight * mean, weight * mean)
        pair.kept_weight = pair.kept_total = pair.kept_squares = 0.0
        pair.rise = pair.fall = pair.run = pair.run_total = 0.0
        pair.is_witness = 0
    host.in_trouble = host.witnesses = host.never_worked = 0
    host.slump = host.mend = host.run = host.run_total = host.run_expected = 0.0
    state.pool.changes += 1
    state.pool.share_in = 0.0
    health.follow(state, server)


@kernel
def forget_trouble(state: State) -> None:
    """For a policy that does not watch its servers."""
    for server in range(state.pool.servers):
        state.servers[server].silence = HEARD
        if state.servers[server].in_trouble:
            _end_trouble(state, server, True)
    state.pool.troubled = 0


@inlined
def _mean_of_others(state: State, server: int) -> float:
    weight = total = 0.0
    for other in range(state.pool.servers):
        if other != server:
            its_weight, its_total = _ripe_evidence(state, other)
            weight, total = weight + its_weight, total + its_total
    return total / max(weight, _KNOWN)


@kernel
def review(state: State, server: int) -> None:
    """Let lasting trouble become the rule, and find the server that has failed from its first job on."""
    pool, host = state.pool, state.servers[server]
    weight = total = testimony = 0.0
    for type in range(pool.types):
        pair = state.pairs[type, server]
        weight, total = weight + pair.weight, total + pair.total
        testimony += pair.weight if pair.is_witness or not host.witnesses else 0.0
    if host.in_trouble:
        if (
            testimony > _LASTING + (pool.jobs - host.trouble_jobs) / 3
            or (pool.tick - host.trouble_tick) * pool.slot_seconds > _LASTING_SECONDS
        ):
            _end_trouble(state, server, False)
        return
    if weight < 1 or total > weight / 50 or abs(host.skew) >= 1:
        return
    others = _mean_of_others(state, server)
    if others > 0.5 and -weight * math.log(1.01 - others) > _ALARM + 2:
        for type in range(pool.types):
            state.pairs[type, server].run, state.pairs[type, server].run_total = weight, total
        host.run, host.run_total, host.run_expected = weight, total, weight * others
        _enter_trouble(state, server, math.inf)
        host.never_worked = 1


@kernel
def draw_line(state: State, server: int) -> None:
    """Jobs sent before now teach nothing more. What was counted ahead for them stands."""
    host = state.servers[server]
    for type in range(state.pool.types):
        pair = state.pairs[type, server]
        ahead = estimates.awaited(state.pool, host, pair)
        estimates.add_evidence(pair, ahead, ahead * host.lag_reward, ahead * host.lag_reward**2)
        pair.idle, pair.ahead = pair.pending, 0.0
    host.since = state.pool.tick
    host.lag = host.implied = host.implied_expected = host.implied_total = 0.0
