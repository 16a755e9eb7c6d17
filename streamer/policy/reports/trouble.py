"""What a server's evidence goes through when its rewards have changed.

After a fall the server is in trouble: it learns afresh, but keeps what it knew, and goes back to that once it
explains the probes better.
"""

import math

from streamer.policy.learning import estimates
from streamer.policy.learning.odds import inside, log_odds
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import HEARD
from streamer.policy.memory.tables import Record, State
from streamer.policy.reports import health

ALARM = 6.0  # log-likelihood
_HINT = 3.0  # rewards' worth that a fall at one type is about the server's others
KNOWN = 10.0  # rewards before a pair can be said to change
_DOUBTED = 20.0  # rewards' worth that a pair keeps when another of its type or its server has changed
_LASTING = 1000.0  # rewards, of a server that still gets a third of the jobs; or
_LASTING_SECONDS = 6 * 3600.0  # this long, after which trouble is the way things are


@kernel
def ripe_evidence(state: State, server: int) -> tuple[float, float]:
    """The number and the sum of its rewards, with those that are counted ahead."""
    host, weight, total = state.servers[server], 0.0, 0.0
    for type in range(state.pool.types):
        pair = state.pairs[type, server]
        ahead = estimates.awaited(state.pool, host, pair)
        weight, total = weight + pair.weight + ahead, total + pair.total + ahead * host.lag_reward
    return weight, total


@kernel
def enter(state: State, server: int, convincing: float) -> None:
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


@inlined
def follow_slump(state: State, server: int, count: float, total: float, old: float) -> None:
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
def restart_pair(state: State, type: int, server: int) -> None:
    host, pair = state.servers[server], state.pairs[type, server]
    has_fallen = pair.fall > pair.rise
    if has_fallen and not host.in_trouble:
        enter(state, server, min(pair.fall, ALARM))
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
def recover(state: State, server: int) -> None:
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
            its_weight, its_total = ripe_evidence(state, other)
            weight, total = weight + its_weight, total + its_total
    return total / max(weight, KNOWN)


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
    if others > 0.5 and -weight * math.log(1.01 - others) > ALARM + 2:
        for type in range(pool.types):
            state.pairs[type, server].run, state.pairs[type, server].run_total = weight, total
        host.run, host.run_total, host.run_expected = weight, total, weight * others
        enter(state, server, math.inf)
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
