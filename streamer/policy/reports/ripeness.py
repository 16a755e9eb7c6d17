"""What is still on its way, so that the reports which come first do not pass for all of them."""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import ALL, BAD, GOOD, HEARD
from streamer.policy.memory.tables import State
from streamer.policy.reports.cohorts import in_bins
from streamer.policy.reports.delays import brought_by, ever_brought, reported_by

_STEEPEST = 8.0  # skew
_UNSTEADY = 2.0


@inlined
def review(state: State, server: int, ticks: int) -> None:
    """Set the server's promise, lag and skew, now that `ticks` more slots have passed."""
    pool, host = state.pool, state.servers[server]
    good, bad = ever_brought(state, server, GOOD), ever_brought(state, server, BAD)
    host.report_rate = host.promise = 1.0
    host.lag = host.skew = host.good_flow = 0.0
    if not good + bad:
        return
    if pool.missing >= 0:
        _count_ripe_jobs(state, server, ticks, good + bad)
    else:
        # Until a job could have timed out, reports may yet turn out to be slower than any so far.
        unseen = max(1 - (pool.tick - pool.first_tick) / pool.timeout, 0.0)
        host.report_rate = min((good + bad) * (1 + unseen), 1.0)
        host.promise = _promise(state, server)
    if pool.slowest > 1 and good and bad and not pool.is_one_sided:
        if pool.missing < 0:
            _make_up_slower_stream(state, server, good, bad)
        host.good_flow, host.bad_flow = _flow(state, server, GOOD) / good, _flow(state, server, BAD) / bad
        follow_skew(state, server, pool.tick - ticks)
        if abs(host.skew) > _UNSTEADY:  # when that ends is known only to within an age bin
            host.unsteady_from = pool.tick if pool.tick > host.unsteady_until else host.unsteady_from
            host.unsteady_until = max(
                host.unsteady_until, pool.tick + 1 + (pool.tick - host.unsteady_from) // 2
            )


@kernel
def _promise(state: State, server: int) -> float:
    """A job that is old and unreported is likely to stay so. A slot's jobs stand for those about to go."""
    rate, pending = state.servers[server].report_rate, max(state.pool.volume, 1.0)
    coming = pending * rate
    for cohort in range(1, state.pool.cohorts):
        sending = state.sendings[ALL, cohort, server]
        if sending.jobs > sending.reports:
            so_far = reported_by(state, server, state.cohorts[cohort].age)
            pending += sending.jobs - sending.reports
            coming += (sending.jobs - sending.reports) * max(rate - so_far, 0.0) / max(1 - so_far, 1e-9)
    return float(coming / pending)


@kernel
def follow_skew(state: State, server: int, tick: int) -> None:
    """Add the jobs of this tick, whose quickest reports come at once, to those of earlier ones."""
    host, newest = state.servers[server], state.pool.cohorts - 1
    jobs = state.sendings[ALL, newest, server].jobs if state.cohorts[newest].first == tick else 0.0
    good = host.good_flow + jobs * brought_by(state, server, GOOD, 1.0) / ever_brought(state, server, GOOD)
    bad = host.bad_flow + jobs * brought_by(state, server, BAD, 1.0) / ever_brought(state, server, BAD)
    host.skew = min(max(math.log(good / bad), -_STEEPEST), _STEEPEST)


@kernel
def _make_up_slower_stream(state: State, server: int, good: float, bad: float) -> None:
    """Until it is as ripe as the quicker."""
    host, pending, behind = state.servers[server], 0.0, 0.0
    for cohort in range(1, state.pool.cohorts):
        sending, age = state.sendings[ALL, cohort, server], state.cohorts[cohort].age
        if state.cohorts[cohort].first < host.since:
            continue
        pending += sending.jobs - sending.reports
        if sending.jobs and age < state.pool.slowest:
            behind += sending.jobs * (
                brought_by(state, server, BAD, age) / bad - brought_by(state, server, GOOD, age) / good
            )
    host.lag_reward = behind > 0
    host.lag = min(abs(behind) * (good + bad) / max(pending, 1.0), 1.0)


@kernel
def _count_ripe_jobs(state: State, server: int, ticks: int, reported: float) -> None:
    """Where a timeout has a reward, a job counts as the chance that its report would have come by now."""
    pool, host, pending, owed = state.pool, state.servers[server], 0.0, 0.0
    for cohort in range(1, pool.cohorts):
        sending, dates = state.sendings[ALL, cohort, server], state.cohorts[cohort]
        if not sending.jobs or dates.first < host.since:
            continue
        ripe = reported_by(state, server, dates.age) / reported
        before = in_bins(max(pool.tick - ticks - (dates.first + dates.last) / 2, 0.0))
        ripened = ripe - reported_by(state, server, before) / reported
        host.implied += sending.jobs * ripened
        host.implied_expected += sending.predicted * ripened
        pending += sending.jobs - sending.reports
        if host.silence == HEARD:
            owed += sending.jobs * ripe - sending.reports
    host.lag_reward, host.lag = pool.missing, owed / max(pending, 1.0)


@kernel
def _flow(state: State, server: int, stream: int) -> float:
    """What the jobs of earlier slots should bring in the slot that begins."""
    pool, mass = state.pool, 1e-4 * ever_brought(state, server, stream)
    for cohort in range(pool.cohorts - 1, 0, -1):
        jobs, dates = state.sendings[ALL, cohort, server].jobs, state.cohorts[cohort]
        youngest, oldest = in_bins(float(pool.tick - dates.last)), in_bins(pool.tick - dates.first + 1.0)
        if jobs and youngest < pool.slowest and dates.first >= state.servers[server].since:
            brought = brought_by(state, server, stream, oldest) - brought_by(state, server, stream, youngest)
            mass += jobs * brought / (dates.last + 1 - dates.first)
    return float(mass)
