"""Max-weight: a job goes to the server with the highest index less prices.

Outages, eligibility and hard limits only strike servers off that list, so no price can override them.
An empty `eligible` mask allows every server.
"""

import math

from streamer.policy.memory.chance import peek
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import Counts, Mask, State
from streamer.policy.prices.accounts import charge, jobs_that_fit
from streamer.policy.rules import steps

NO_ELIGIBLE_SERVER = -1
LIMIT_REACHED = -2

_RECENT_JOBS = 250  # for each server: the jobs of a type that its "recent routing" shows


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
            score -= steps.price(state, constraint, type, server, progress)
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
    steps.after_booking(state, type, server)


@kernel
def _age_routing(state: State, type: int) -> None:
    for server in range(state.pool.servers):
        pair = state.pairs[type, server]
        pair.sent_before += (pair.sent - pair.sent_before) / 4
    state.types[type].routing_until = state.types[type].jobs + _RECENT_JOBS * state.pool.servers // 4


@kernel
def _send(state: State, type: int, eligible: Mask, wanted: int, coming: int) -> tuple[int, int]:
    """Send up to `wanted` jobs to the best server: which, or a code, and how many went."""
    progress = progress_of(state, coming)
    steps.before_choosing(state, type, progress)
    server = _choose(state, type, eligible, progress)
    if server < 0:
        if server == LIMIT_REACHED:
            state.types[type].recent_jobs += wanted
        return server, wanted
    if wanted > 1:
        wanted = jobs_that_fit(state, type, server, steps.trim_lot(state, type, server, wanted))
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
    lot = steps.choose_lot(state, coming, most)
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
def _due(count: int, lot: int, turns: int, rounds: int) -> int:
    """Of `count` jobs, the whole lots that are due after so many turns."""
    return count if turns == rounds else min(int(count / lot * (turns / rounds) + 0.5) * lot, count)
