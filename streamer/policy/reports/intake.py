"""The adaptive policy's learning, step by step: a job is sent, a report comes, and time passes."""

from streamer.policy.learning import estimates, features, keys, sharing
from streamer.policy.learning.odds import shifted
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import ALL, HEARD
from streamer.policy.memory.tables import Record, State
from streamer.policy.reports import change, cohorts, delays, health, ripeness, silence, trouble

TAUGHT, REPORTED, TIMED_OUT = 0, 1, 2  # where a reward comes from


@inlined
def predicted(state: State, type: int, server: int) -> float:
    """The reward of the job in hand, once it has been appraised."""
    has_offset = state.pool.features or state.job.is_retry
    return shifted(
        estimates.belief_of(state, type, server)[0], state.servers[server].offset if has_offset else 0.0
    )


@inlined
def note_sent(state: State, type: int, server: int, count: int) -> None:
    pool, pair = state.pool, state.pairs[type, server]
    sending = state.sendings[ALL, cohorts.current(state), server]
    sending.jobs += count
    if pool.missing >= 0:
        sending.predicted += count * predicted(state, type, server)
        if (pool.features or state.job.is_retry) and not _is_troubled(state.servers[server]):
            _expect_timeout(state, type, server, count)
    if state.job.is_retry:
        pair.idle += count
    if pool.troubled:
        health.note_probe(state, type, server)
    if pair.sent >= pair.reindex_at:
        estimates.reindex(state, type, server)


@kernel
def _expect_timeout(state: State, type: int, server: int, count: int) -> None:
    """Where a timeout has a reward, features learn that at once and a report corrects it. Otherwise successes
    would count for a whole timeout before any failure did."""
    missing = count * state.pool.missing
    _, weight, earned = features.learn(state, type, server, count, missing, 0.0)
    if weight:
        estimates.add_evidence(state.pairs[type, server], 0.0, earned - missing, earned - missing)


@inlined
def _is_troubled(host: Record) -> bool:
    return bool(host.silence != HEARD or host.in_trouble)


@inlined
def note_recalled(state: State, type: int, server: int, count: int, age: int) -> None:
    """These jobs will not run there after all. A negative count is of jobs that have come from elsewhere."""
    sending = state.sendings[ALL, cohorts.sent_at(state, state.pool.tick - age), server]
    jobs = max(sending.jobs - count, 0.0)
    sending.predicted *= jobs / max(sending.jobs, 1.0)
    sending.jobs = jobs


@inlined
def note_done(state: State, server: int, count: int, age: int) -> None:
    silence.hear(state, server, state.pool.tick - age, count)


@inlined
def observe(
    state: State, type: int, server: int, count: int, total: float, squares: float, age: int, origin: int
) -> None:
    pool, host, pair = state.pool, state.servers[server], state.pairs[type, server]
    sent = pool.tick - age
    is_heeded = origin == TAUGHT or (sent >= host.since and (origin == REPORTED or host.silence == HEARD))
    if origin == REPORTED and pool.cohorts and sent >= pool.first_tick:
        state.sendings[ALL, cohorts.sent_at(state, sent), server].reports += count
        delays.count_report(state, server, age, count, total)
        was_expected = sent < host.trouble_tick or (sent >= host.since and not _is_troubled(host))
        if pool.missing >= 0 and (pool.features or state.job.is_retry) and was_expected:
            features.learn(state, type, server, 0, total - count * pool.missing, 0.0)
        if host.good_flow:
            ripeness.follow_skew(state, server, pool.tick)
        silence.hear(state, server, sent, count)
        host.implied_total += (total - count * pool.missing) * (is_heeded and pool.is_one_sided)
    if origin != TAUGHT:
        pair.idle = max(min(pair.idle - count * (state.job.is_retry or not is_heeded), pair.pending), 0)
    if is_heeded:
        _learn(state, type, server, count, total, squares, origin)
    elif (
        host.in_trouble
        and origin == REPORTED
        and sent >= host.blamed
        and not (pool.is_one_sided or state.job.is_retry)
    ):
        # Where reports take hours, those from before the alarm are the first that can show it is over.
        if pool.features:
            features.appraise(state, type, server, server + 1)
        change.watch_mending(state, type, server, count, total, host.offset * (pool.features > 0))


@inlined
def _learn(
    state: State, type: int, server: int, count: int, total: float, squares: float, origin: int
) -> None:
    pool, row, pair = state.pool, state.types[type], state.pairs[type, server]
    offset, weight, earned = 0.0, float(count), total
    skew = state.servers[server].skew if origin == REPORTED else 0.0
    if pool.features and origin == TAUGHT:
        keys.notice(state)
    if (pool.features or state.job.is_retry) and (origin == TAUGHT or pool.missing < 0):
        offset, weight, earned = features.learn(state, type, server, count, total, skew)
    elif pool.features:
        features.appraise(state, type, server, server + 1)
        offset = state.servers[server].offset
    if state.job.is_retry:
        return
    if origin == TAUGHT or (origin == REPORTED and not pool.is_one_sided):
        change.watch(state, type, server, count, total, offset, skew)
    estimates.add_evidence(pair, weight, earned, earned - (total - squares) * weight / max(count, 1))
    estimates.add_evidence(pool, count, total, squares)
    pool.learnt_at = pool.jobs
    if pool.weight > 2 * pool.memory:
        estimates.fade(pool, pool.memory / pool.weight)
    pool.share_in -= count * state.servers[server].urgency
    if count * estimates.REFRESHES > row.tried:
        row.refresh_in = 0
    pair.reindex_at -= count
    if pair.sent >= pair.reindex_at:
        estimates.reindex(state, type, server)


@kernel
def refit(state: State) -> None:
    """What is worked out again each time the pool has a few per cent more evidence."""
    for server in range(state.pool.servers):
        trouble.review(state, server)
    sharing.refit(state)


@kernel
def pass_time(state: State, ticks: int) -> None:
    pool = state.pool
    cohorts.grow_older(state, ticks)
    delays.refit_if_due(state)
    for server in range(pool.servers):
        ripeness.review(state, server, ticks)
        if pool.missing >= 0:
            change.watch_implied(state, server)
        silence.review(state, server)
    if pool.missing >= 0 and pool.fitted_tick == pool.tick:  # silence is evidence too
        pool.share_in = 0.0
