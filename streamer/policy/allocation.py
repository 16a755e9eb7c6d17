"""Max-weight: a job goes to the server with the highest index less prices.

Outages, eligibility and hard limits only strike servers off that list, so no price can override them.
An empty `eligible` mask allows every server.
"""

import math

from streamer.policy import estimates, paper, steering
from streamer.policy.accounts import charge, jobs_that_fit
from streamer.policy.chance import peek
from streamer.policy.jit import inlined, kernel
from streamer.policy.state import ADAPTIVE, Counts, Mask, State

NO_ELIGIBLE_SERVER = -1
LIMIT_REACHED = -2

_RECENT_JOBS = 250  # for each server: the jobs of a type that its "recent routing" shows
_WORK = 50_000_000  # steps of a nanosecond or two that one split may take


@inlined
def price(state: State, constraint: int, type: int, server: int, progress: float) -> float:
    if state.pool.rule == ADAPTIVE:
        return steering.price(state, constraint, type, server, progress)
    return paper.price(state, constraint, type, server)


@inlined
def progress_of(state: State, coming: int) -> float:
    """How much of the slot will have passed with the next job, when `coming` more are known of."""
    pool = state.pool
    return float((pool.slot_jobs + 1) / max(pool.slot_jobs + coming, pool.volume))


@inlined
def _choose(state: State, type: int, eligible: Mask, progress: float) -> int:
    pool = state.pool
    best, highest = NO_ELIGIBLE_SERVER, -math.inf
    for server in range(pool.servers):
        if state.servers[server].out or (eligible.size and not eligible[server]):
            continue
        if pool.hard and not jobs_that_fit(state, type, server, 1):
            best = LIMIT_REACHED if best < 0 else best
            continue
        score = state.pairs[type, server].index
        for constraint in range(pool.constraints):
            score -= price(state, constraint, type, server, progress)
        row = type * pool.servers
        if score > highest or (score == highest and peek(pool, row + server) > peek(pool, row + best)):
            best, highest = server, score
    return best


@inlined
def book(state: State, type: int, server: int, count: int) -> None:
    """Charge jobs to a server, where they are pending from now on."""
    pool, row, pair = state.pool, state.types[type], state.pairs[type, server]
    charge(state, type, server, count)
    pool.jobs += count
    pool.slot_jobs += count
    row.jobs += count
    row.recent_jobs += count
    row.refresh_in -= count
    if row.jobs - count >= row.routing_until:
        _age_routing(state, type)
    pair.sent += count
    pair.pending += count
    if pool.rule == ADAPTIVE and pair.sent >= pair.reindex_at:
        estimates.reindex(state, type, server)


@kernel
def _age_routing(state: State, type: int) -> None:
    for server in range(state.pool.servers):
        pair = state.pairs[type, server]
        pair.sent_before += (pair.sent - pair.sent_before) / 4
    state.types[type].routing_until = state.types[type].jobs + _RECENT_JOBS * state.pool.servers // 4


@kernel
def _send(state: State, type: int, eligible: Mask, wanted: int, coming: int) -> tuple[int, int]:
    """Send up to `wanted` jobs to the best server: which, or a code, and how many went."""
    pool, progress = state.pool, progress_of(state, coming)
    if pool.rule == ADAPTIVE:
        if pool.jobs >= pool.settle_at:
            steering.settle(state, progress, False)
        if estimates.is_stale(state, type):
            estimates.refresh(state, type)
    server = _choose(state, type, eligible, progress)
    if server < 0:
        if server == LIMIT_REACHED:
            state.types[type].recent_jobs += wanted
        return server, wanted
    if wanted > 1:
        if pool.rule == ADAPTIVE:  # a pair that is still being explored takes small lots
            pair = state.pairs[type, server]
            wanted = min(wanted, max(pair.reindex_at - pair.sent, int(pool.lot), 1))
        wanted = jobs_that_fit(state, type, server, wanted)
    book(state, type, server, wanted)
    for other in range(eligible.size):
        if not eligible[other] and not state.servers[other].out:
            state.pairs[type, other].barred += wanted
    return server, wanted


@inlined
def place(state: State, type: int, eligible: Mask) -> int:
    return _send(state, type, eligible, 1, 1)[0]


@inlined
def split(state: State, counts: Counts, eligible: Mask, result: Counts) -> None:
    """Place the jobs in rounds, each with its part of every type, so that no type has the first pick."""
    pool = state.pool
    coming = most = 0
    for type in range(pool.types):
        coming += counts[type]
        most = max(most, counts[type])
        for column in range(pool.servers + 2):
            result[type, column] = 0
    lot = _choose_lot(state, coming) if pool.rule == ADAPTIVE else max(most, 1)
    rounds = -(-most // lot)
    for turn in range(rounds):
        for type in range(pool.types):
            due = _due(counts[type], lot, turn + 1, rounds) - _due(counts[type], lot, turn, rounds)
            while due > 0:
                server, count = _send(state, type, eligible, due, coming)
                result[type, server] += count
                due -= count
                coming -= count
    pool.batch = pool.lot = 0


@inlined
def _choose_lot(state: State, jobs: int) -> int:
    """Jobs to send at a time: too few to move a price much, unless the split would take too long."""
    pool = state.pool
    pool.batch = jobs
    pool.lot = jobs * (pool.types + (pool.servers + 4) * (pool.constraints + 2)) // _WORK
    if pool.lot:
        pool.settle_at = pool.jobs
    return int(max(min(pool.calm_scale / 16, jobs / (8 * pool.servers)), pool.lot, 1))


@inlined
def _due(count: int, lot: int, turns: int, rounds: int) -> int:
    """Of `count` jobs, the whole lots that are due after so many turns."""
    return count if turns == rounds else min(int(count / lot * (turns / rounds) + 0.5) * lot, count)
