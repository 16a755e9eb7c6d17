"""What becomes of a server in trouble: it is passed over, but for probes that grow rarer while it lasts."""

import math

from streamer.policy.learning import estimates
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import HEARD, OVERDUE, SILENT
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices.accounts import account_of, is_suspect, update_allowance

LAST_RESORT = 1000.0  # taken off a score, which no price comes near
_CLOSEST = 4.0  # jobs between two probes, whichever servers they are for
_BACK_OFF = 0.08  # the gap between probes, of the jobs since the trouble began
_LONGEST = 120.0  # seconds between two probes of a server that reports every job...
_SPARSEST = 25  # ...if that many jobs have come meanwhile
_URGE = 0.1  # the reward that a probe may cost, for each gap that it is late


@inlined
def begin_trouble(state: State, server: int) -> None:
    pool, host = state.pool, state.servers[server]
    if host.silence == HEARD and not host.in_trouble:
        host.trouble_tick = host.probed_tick = pool.tick
        host.trouble_jobs = host.probed_jobs = pool.jobs


@kernel
def follow(state: State, server: int) -> None:
    """The server's health has changed."""
    pool = state.pool
    pool.troubled = 0
    for other in range(pool.servers):
        pool.troubled += state.servers[other].silence != HEARD or state.servers[other].in_trouble != 0
    pool.health_changes += 1
    for constraint in range(pool.constraints):
        if state.constraints[constraint].spares_suspects:
            update_allowance(state, constraint, server)
    estimates.outdate(state)


@inlined
def _lateness(pool: Record, host: Record) -> float:
    """Gaps since the last probe, so one is due from 1 on. Signs of mending bring the next ones sooner."""
    jobs = pool.jobs - host.probed_jobs
    if min(jobs, pool.jobs - pool.probed_jobs) < _CLOSEST:
        return 0.0
    lateness = jobs / max(_BACK_OFF * (pool.jobs - host.trouble_jobs), _CLOSEST)
    seconds = (pool.tick - host.probed_tick) * pool.slot_seconds
    lateness = max(lateness, min(seconds / (_LONGEST * max(host.report_rate, 0.1)), jobs / _SPARSEST))
    return float(lateness * math.exp(max(host.mend, 0.0)))


@kernel
def adjusted(state: State, type: int, server: int, index: float) -> float:
    """The index of a server in a pool where some are in trouble."""
    host, pair = state.servers[server], state.pairs[type, server]
    if host.silence == HEARD and not host.in_trouble:
        return index
    lateness = _lateness(state.pool, host)
    if host.silence == OVERDUE:  # here the probes go to the others, to find out whose fault it is
        return index - LAST_RESORT if lateness >= 1 else index
    if host.silence == SILENT and lateness >= 1:
        return index + _URGE * (lateness - 1)
    if host.silence != SILENT and (pair.is_witness or not host.witnesses):
        # The less a probe costs, the sooner it goes: a slight fall takes more of them to rule out.
        return index + lateness * max(estimates.kept_mean(state.types[type], pair), _URGE)
    return index - LAST_RESORT if host.silence == SILENT and not _is_owed(state, server) else index


@inlined
def _is_owed(state: State, server: int) -> bool:
    """A minimum share is the user's order."""
    for constraint in range(state.pool.constraints):
        account = account_of(state, constraint, server)
        if account.per_job < 0 and account.queue + account.used - account.settled > 0:
            return True
    return False


@kernel
def note_probe(state: State, type: int, chosen: int) -> None:
    pool = state.pool
    for server in range(pool.servers):
        host = state.servers[server]
        if host.silence == OVERDUE:
            is_probe = server != chosen and _lateness(pool, host) >= 1
        else:
            can_tell = host.silence == SILENT or state.pairs[type, server].is_witness or not host.witnesses
            is_probe = server == chosen and can_tell and (is_suspect(host) or host.in_trouble != 0)
        if is_probe:
            if pool.jobs - host.probed_jobs > _CLOSEST or host.silence == OVERDUE:
                pool.probed_jobs = pool.jobs
            host.probed_jobs, host.probed_tick = pool.jobs, pool.tick
