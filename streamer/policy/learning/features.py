"""What a job's features add to its pair's log-odds, on each server.

Each key has a weight that all servers share, for how hard such jobs are, and one for each server. Beliefs
about weights are independent Gaussians. How large a feature's weights run is learnt too, so a useless feature
soon has none to speak of.
"""

import math

from streamer.policy.learning import estimates, keys
from streamer.policy.learning.odds import log_odds, mean_at, unexplained, upper_bound
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import KEYS, ROWS
from streamer.policy.memory.tables import Record, State

_FIRST_SPREAD = 0.08  # the variance of a server's weights, until it is learnt
_DARING = 0.5  # how much doubt about weights adds to the bonus
_CURIOSITY = 0.6  # for each e-fold of a category's rewards: more finds its best server sooner, at a cost
_IF_IT_MATTERS = 0.3  # the variance of a weight then
_RETRY_SPREAD = 2.0
_WIDEST_SPREAD = 4.0  # where nearly every job succeeds, nothing else keeps the weights from overflowing
_HARDER = 4.0  # times the first guess at a server's own weights: jobs differ more than servers do
_SOONEST_REFIT = 50  # rewards


@inlined
def _belief(weight: Record, spread: float) -> tuple[float, float]:
    """The mean and the variance."""
    if spread and weight.precision > 1:
        spread = max(spread, min(unexplained(weight.pull, weight.precision), _RETRY_SPREAD))
    variance = spread / (1 + spread * weight.precision)
    return weight.pull * variance, variance


@kernel
def appraise(state: State, type: int, first: int, last: int) -> float:
    """Set these servers' offsets for the job in hand. Returns the variance of the part that they share."""
    keys.find(state, type)
    for server in range(first, last):
        host = state.servers[server]
        host.offset, host.offset_doubt = _belief(state.retries[server], _RETRY_SPREAD * state.job.is_retry)
        host.curiosity = 0.0
    shared_doubt = 0.0
    for feature in range(state.pool.features):
        for place in range(KEYS):
            key, spread = state.keys[feature, place], state.spreads[feature, place // keys.PLAIN_KEYS]
            if not key.amount:
                continue
            if key.row < 0:
                shared_doubt += key.amount**2 * spread.shared
                for server in range(first, last):
                    state.servers[server].offset_doubt += key.amount**2 * spread.own
            else:
                shared_doubt += _add_key(state, feature, place, first, last)
    return shared_doubt


@inlined
def _is_named(state: State, feature: int, place: int) -> bool:
    """The key is a category's value, for all types."""
    return not (place or state.features[feature].is_number)


@inlined
def _own_spread(state: State, feature: int, place: int, row: Record) -> float:
    """A common value may matter however many rare ones do not."""
    spread: float = state.spreads[feature, place // keys.PLAIN_KEYS].own
    return (
        max(spread, _FIRST_SPREAD * row.hits / (row.hits + 100))
        if _is_named(state, feature, place)
        else spread
    )


@inlined
def _add_key(state: State, feature: int, place: int, first: int, last: int) -> float:
    key, spread = state.keys[feature, place], state.spreads[feature, place // keys.PLAIN_KEYS]
    row = state.rows[feature, key.row]
    shared, shared_variance = _belief(row, spread.shared)
    own_spread, daring = _own_spread(state, feature, place, row), 0.0
    if _is_named(state, feature, place):
        daring = _CURIOSITY * math.log(1 + row.hits / 20)
    for server in range(first, last):
        host, weight = state.servers[server], state.weights[feature, key.row, server]
        own, variance = _belief(weight, own_spread)
        host.offset += key.amount * (shared + own)
        host.offset_doubt += key.amount**2 * variance
        host.curiosity = max(host.curiosity, daring / (weight.precision + 1 / _IF_IT_MATTERS))
    return float(key.amount**2 * shared_variance)


@inlined
def mean_of(state: State, type: int, server: int) -> float:
    """The reward of the job that was last appraised."""
    odds, offset = state.pairs[type, server].odds, state.servers[server].offset
    return float(odds / (odds + math.exp(-min(max(offset, -20.0), 20.0))))


@inlined
def index_of(state: State, type: int, server: int) -> tuple[float, float]:
    """That, and the job's index."""
    host, pair = state.servers[server], state.pairs[type, server]
    mean = mean_of(state, type, server)
    return mean, upper_bound(
        mean, (pair.doubt + max(_DARING * host.offset_doubt, host.curiosity)) * mean * (1 - mean)
    )


@kernel
def learn(
    state: State, type: int, server: int, count: int, total: float, skew: float
) -> tuple[float, float, float]:
    """Learn from the job in hand. Returns its offset, and the number and sum of rewards that it is worth to
    its pair, which stands for a job with no features. With a `count` of 0, `total` corrects an earlier
    one."""
    host, row, pair = state.servers[server], state.types[type], state.pairs[type, server]
    doubt = appraise(state, type, server, server + 1) + host.offset_doubt
    mean, weight = estimates.belief_of(state, type, server)
    noise, level = estimates.noise_of(row, pair, mean), log_odds(mean) + host.offset
    told = mean_at(level + skew)
    sharpness, surprise = count * told * (1 - told) / noise, (total - count * told) / noise
    if state.job.is_retry:  # it is a harder job than a first try, so it says nothing of those
        _absorb(state.retries[server], _RETRY_SPREAD, 1.0, 0.0, sharpness, surprise)
        return 0.0, 0.0, 0.0
    # A correction must count for as much as what it corrects, so neither is discounted.
    whole_doubt = 0.0 if state.pool.missing >= 0 else doubt + noise / (weight * mean * (1 - mean))
    for feature in range(state.pool.features):
        _learn_keys(state, feature, server, whole_doubt, sharpness, surprise)

    expected = mean_at(level)
    if state.pool.missing >= 0:
        return host.offset, float(count), total - count * (expected - mean)
    part = 1 / (1 + doubt * count * expected * (1 - expected) / noise)
    worth = part * count * min(expected * (1 - expected) / (mean * (1 - mean)), 4.0)
    return host.offset, worth, worth * mean + part * (total - count * expected)


@inlined
def _learn_keys(
    state: State, feature: int, server: int, doubt: float, sharpness: float, surprise: float
) -> None:
    is_heeded = state.pool.missing >= 0 or not state.servers[server].in_trouble
    for place in range(KEYS):
        amount, spread = state.keys[feature, place].amount, state.spreads[feature, place // keys.PLAIN_KEYS]
        at = keys.claim_row(state, feature, place) if amount else -1
        if at >= 0 and is_heeded:
            row, weight = state.rows[feature, at], state.weights[feature, at, server]
            _absorb(row, spread.shared, amount, doubt, sharpness, surprise)
            _absorb(weight, _own_spread(state, feature, place, row), amount, doubt, sharpness, surprise)
    known = state.features[feature]
    known.learnt, known.refit_in = known.learnt + 1, known.refit_in - 1
    if known.refit_in <= 0:
        refit(state, feature)


@inlined
def _absorb(
    weight: Record, spread: float, amount: float, doubt: float, sharpness: float, surprise: float
) -> None:
    """A reward tells of this weight only so far as the job's other weights are known."""
    mean, variance = _belief(weight, spread)
    part = 1 / (1 + sharpness * max(doubt - amount**2 * variance, 0.0))
    weight.precision += part * sharpness * amount**2
    weight.pull += part * amount * (sharpness * amount * mean + surprise)


@kernel
def refit(state: State, feature: int) -> None:
    """Fade a feature's evidence, and learn how large its weights run by MacKay's rule."""
    known = state.features[feature]
    kept = estimates.kept_since(state.pool, known.refitted_at)
    for by_type in range(2):
        spread, guess = state.spreads[feature, by_type], _FIRST_SPREAD / 3 if by_type else _FIRST_SPREAD
        shared_squares, own_squares, shared_told, own_told = _HARDER * guess, guess, 1.0, 1.0
        for place in range(ROWS):
            row = state.rows[feature, place]
            if not row.key or row.by_type != by_type:
                continue
            row.hits = max(row.hits * kept, 1.0)
            square, told = _fade(row, spread.shared, kept)
            shared_squares, shared_told = shared_squares + square, shared_told + told
            for server in range(state.pool.servers):
                square, told = _fade(state.weights[feature, place, server], spread.own, kept)
                own_squares, own_told = own_squares + square, own_told + told
        spread.shared = min(shared_squares / shared_told, _WIDEST_SPREAD)
        spread.own = min(own_squares / own_told, _WIDEST_SPREAD)
    known.refitted_at = state.pool.jobs
    known.refit_in = _SOONEST_REFIT + int(min(known.learnt, state.pool.memory) / estimates.REFRESHES)


@inlined
def _fade(weight: Record, spread: float, kept: float) -> tuple[float, float]:
    """Returns the square of its mean, and how far its evidence has decided it."""
    weight.precision *= kept
    weight.pull *= kept
    mean, variance = _belief(weight, spread)
    return mean**2, variance * weight.precision
