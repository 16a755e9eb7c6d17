"""The jobs sent to each server, by when: in fine detail for young jobs and coarsely for old ones."""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import AGE_BINS, ALL, HEARD, MOST_COHORTS
from streamer.policy.memory.tables import State


@inlined
def in_bins(age: float) -> float:
    """Bins start at 0, 1, 2, 3, 4, 6, 8, 12 slots and so on. The fraction is how far into one it is."""
    if age < 4:
        return age
    fraction, exponent = math.frexp(age)
    return min(2 * exponent + 4 * fraction - 4, AGE_BINS - 1e-6)


@inlined
def current(state: State) -> int:
    """The cohort of the jobs that are sent now."""
    pool = state.pool
    if pool.cohorts < 2 or state.cohorts[pool.cohorts - 1].last != pool.tick:
        _open(state)
    return int(pool.cohorts - 1)


@inlined
def sent_at(state: State, tick: int) -> int:
    cohort = max(state.pool.cohorts - 1, 0)
    while cohort and state.cohorts[cohort].first > tick:
        cohort -= 1
    return int(cohort)


@kernel
def _open(state: State) -> None:
    pool, cohorts = state.pool, state.cohorts
    if not pool.cohorts:
        pool.cohorts, pool.first_tick = 1, pool.tick
    if pool.cohorts == MOST_COHORTS:
        narrowest, least = 1, math.inf
        for cohort in range(1, pool.cohorts - 1):
            width = (cohorts[cohort + 1].last + 1 - cohorts[cohort].first) / (
                pool.tick - cohorts[cohort].first
            )
            if width < least:
                narrowest, least = cohort, width
        _merge(state, narrowest)
    cohorts[pool.cohorts].first = cohorts[pool.cohorts].last = pool.tick
    cohorts[pool.cohorts].age = 0.0
    for series in range(len(state.sendings)):
        for server in range(pool.servers):
            sending = state.sendings[series, pool.cohorts, server]
            sending.jobs = sending.predicted = sending.predicted_squares = sending.reports = 0.0
            sending.surprise = sending.surprise_squares = sending.untried = 0.0
    pool.cohorts += 1


@kernel
def _merge(state: State, cohort: int) -> None:
    """Into it, the one after it."""
    pool = state.pool
    pool.cohorts -= 1
    state.cohorts[cohort].last = state.cohorts[cohort + 1].last
    for later in range(cohort + 1, pool.cohorts):
        state.cohorts[later] = state.cohorts[later + 1]
    for series in range(len(state.sendings)):
        sendings = state.sendings[series]
        for server in range(pool.servers):
            kept, added = sendings[cohort, server], sendings[cohort + 1, server]
            kept.jobs += added.jobs
            kept.predicted += added.predicted
            kept.predicted_squares += added.predicted_squares
            kept.reports += added.reports
            kept.surprise += added.surprise
            kept.surprise_squares += added.surprise_squares
            kept.untried += added.untried
        for later in range(cohort + 1, pool.cohorts):
            for server in range(pool.servers):
                sendings[later, server] = sendings[later + 1, server]


@inlined
def grow_older(state: State, ticks: int) -> None:
    pool = state.pool
    pool.tick += ticks
    while pool.cohorts > 1 and pool.tick - state.cohorts[1].last > pool.timeout:
        for server in range(pool.servers):  # jobs lost in a silence say nothing of how often it reports
            host = state.servers[server]
            if host.silence != HEARD and state.cohorts[1].first >= host.vouched:
                state.sendings[ALL, 1, server].jobs = 0.0
        _merge(state, 0)
    state.cohorts[0].age = AGE_BINS - 1e-6
    for place in range(1, pool.cohorts):
        cohort = state.cohorts[place]
        cohort.age = in_bins(pool.tick - (cohort.first + cohort.last) / 2)
