"""Max-weight: a job goes to the server with the highest index less prices.

Outages, eligibility and hard limits only strike servers off that list, so no price can override them.
An empty `eligible` mask allows every server.
"""

import math

from streamer.policy.learning import features, keys
from streamer.policy.memory.chance import peek
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import OWN
from streamer.policy.memory.tables import ADAPTIVE, Counts, Mask, State
from streamer.policy.prices import gates
from streamer.policy.prices.accounts import charge, could_ever_fit, jobs_that_fit
from streamer.policy.rollout import arms
from streamer.policy.rules import steps

NO_ELIGIBLE_SERVER = -1
LIMIT_REACHED = -2
NOT_NOW, NEVER = 1, 2  # why a job does not fit

_RECENT_JOBS = 250  # for each server: the jobs of a type that its "recent routing" shows
_PAST_OWN_PART = 100.0  # taken off a score where the policy has used its part of a hard limit


@inlined
def progress_of(state: State, coming: int) -> float:
    """How much of the slot will have passed with the next job, when `coming` more are known of."""
    pool = state.pool
    return float((pool.slot_jobs + 1) / max(pool.slot_jobs + coming, pool.volume))


@inlined
def _is_allowed(state: State, server: int, eligible: Mask) -> bool:
    return not (state.servers[server].out or (eligible.size and not eligible[server]))


@inlined
def _prices(state: State, type: int, server: int, progress: float) -> float:
    total = 0.0
    for constraint in range(state.pool.constraints):
        total += steps.price(state, constraint, type, server, progress)
    return total


@inlined
def _choose(state: State, type: int, eligible: Mask, progress: float, in_shadow: bool) -> int:
    """In the shadow of another router, the real limits are not the policy's concern."""
    pool = state.pool
    best, highest, full, highest_full = NO_ELIGIBLE_SERVER, -math.inf, -1, -math.inf
    for server in range(pool.servers):
        if not _is_allowed(state, server, eligible):
            continue
        has_room = in_shadow or not pool.hard or jobs_that_fit(state, type, server, 1) > 0
        if not has_room:
            best = LIMIT_REACHED if best < 0 else best
            if not pool.has_gates:
                continue
        score = steps.index(state, type, server)
        for constraint in range(pool.constraints):
            score -= steps.price(state, constraint, type, server, progress)
        is_past = pool.has_rollout and not jobs_that_fit(state, type, server, 1, True)
        if (is_past or not has_room) and score > highest_full:
            full, highest_full = server, score
        score -= _PAST_OWN_PART * is_past
        row = type * pool.servers
        if has_room and (
            score > highest or (score == highest and peek(pool, row + server) > peek(pool, row + best))
        ):
            best, highest = server, score
    if best >= 0 and 0 < highest_full - highest < _PAST_OWN_PART / 2:
        steps.after_turning_away(state, type, full, min(highest_full - highest, 1.0))
    return best


@inlined
def misfit(state: State, type: int, eligible: Mask) -> int:
    """0 if the job in hand has room on a server that it may go to."""
    reason = NEVER
    for server in range(state.pool.servers):
        if not eligible.size or eligible[server]:
            if not state.servers[server].out and jobs_that_fit(state, type, server, 1):
                return 0
            reason = NOT_NOW if reason == NOT_NOW or could_ever_fit(state, type, server) else NEVER
    return reason


@inlined
def book(state: State, type: int, server: int, count: int) -> None:
    """Charge jobs to a server, where they are pending from now on."""
    pool, row, pair = state.pool, state.types[type], state.pairs[type, server]
    for constraint in range(pool.constraints):
        if state.constraints[constraint].books != OWN:
            charge(state, constraint, type, server, count)
        elif state.job.own >= 0:
            charge(state, constraint, type, state.job.own, count)
    if pool.has_gates:
        gates.relax(state, type, state.job.own if pool.has_rollout and state.job.own >= 0 else server, count)
    if pool.features:
        keys.notice(state)
    pool.jobs += count
    pool.slot_jobs += count
    row.jobs += count
    row.recent_jobs += count
    row.refresh_in -= count
    if row.jobs - count >= row.routing_until:
        _age_routing(state, type)
    pair.sent += count
    pair.pending += count
    steps.after_booking(state, type, server, count)


@kernel
def _age_routing(state: State, type: int) -> None:
    for server in range(state.pool.servers):
        pair = state.pairs[type, server]
        pair.sent_before += (pair.sent - pair.sent_before) / 4
    state.types[type].routing_until = state.types[type].jobs + _RECENT_JOBS * state.pool.servers // 4


@kernel
def send(state: State, type: int, eligible: Mask, wanted: int, coming: int) -> tuple[int, int]:
    """Send up to `wanted` jobs to the best server: which, or a code, and how many went."""
    pool, progress = state.pool, progress_of(state, coming)
    steps.before_choosing(state, type, progress)
    if pool.has_rollout:
        server, wanted = _send_in_rollout(state, type, eligible, wanted, progress)
    else:
        server = _choose(state, type, eligible, progress, False)
        if server >= 0 and wanted > 1:
            wanted = jobs_that_fit(state, type, server, steps.trim_lot(state, type, server, wanted))
    if server < 0:
        if server == LIMIT_REACHED:
            state.types[type].recent_jobs += wanted
        return server, wanted
    if eligible.size or pool.has_gates or pool.features:
        _note_choices(state, type, eligible, server, wanted, progress)
    book(state, type, server, wanted)
    return server, wanted


@kernel
def _send_in_rollout(
    state: State, type: int, eligible: Mask, wanted: int, progress: float
) -> tuple[int, int]:
    in_shadow, server = not state.pool.share, NO_ELIGIBLE_SERVER
    is_baseline = arms.draw_arm(state)
    own = (
        _choose(state, type, eligible, progress, in_shadow and is_baseline)
        if in_shadow or not is_baseline
        else -1
    )
    named = state.job.baseline - 1
    if in_shadow and named >= 0:
        server, chance = named, 0.0
    elif is_baseline:
        server, chance = arms.baseline_choice(state, type, eligible, own)
        if server < 0:
            return LIMIT_REACHED if server == arms.ALL_FULL else NO_ELIGIBLE_SERVER, wanted
    else:
        server, chance = own, 1.0
    if server >= 0:
        if not (in_shadow and named >= 0):
            wanted = jobs_that_fit(state, type, server, wanted)
        arms.count_sent(state, type, server, server if in_shadow and own < 0 else own, wanted, chance)
    return server, wanted


@kernel
def _note_choices(state: State, type: int, eligible: Mask, chosen: int, count: int, progress: float) -> None:
    """For the regret gauge: which servers were not open, and with features what the choice gave up."""
    pool, best, taken = state.pool, -math.inf, math.inf
    for server in range(pool.servers):
        if state.servers[server].out:
            continue
        is_open = _is_allowed(state, server, eligible) and (
            not pool.has_gates or jobs_that_fit(state, type, server, 1) > 0
        )
        state.pairs[type, server].barred += count * (not is_open)
        if (
            is_open
            and pool.features
            and pool.rule == ADAPTIVE
            and (server == chosen or not state.servers[server].silence)
        ):
            worth = features.mean_of(state, type, server) - _prices(state, type, server, progress)
            best, taken = max(best, worth), worth if server == chosen else taken
    pool.banked_regret += count * min(max(best - taken, 0.0), 1.0)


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
                server, count = send(state, type, eligible, due, coming)
                result[type, server] += count
                due -= count
                coming -= count
    pool.batch = pool.lot = 0


@inlined
def _due(count: int, lot: int, turns: int, rounds: int) -> int:
    """Of `count` jobs, the whole lots that are due after so many turns."""
    return count if turns == rounds else min(int(count / lot * (turns / rounds) + 0.5) * lot, count)
