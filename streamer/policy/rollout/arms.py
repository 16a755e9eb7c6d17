"""Who decides a job in a rollout, and the sums that `lift` is worked out from.

Each side's reward is what was predicted for all its jobs, corrected by the surprises of those that were
reported. In shadow mode the policy's series holds its difference from the baseline, where a surprise counts
by how unlikely the baseline was to agree (a doubly robust estimate).
"""

import numpy as np

from streamer.policy.learning import keys, ranks
from streamer.policy.memory.chance import draw, scrambled
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import ALL, BASELINE, GIVEN, POLICY
from streamer.policy.memory.tables import Mask, Record, State
from streamer.policy.prices.accounts import jobs_that_fit
from streamer.policy.reports import cohorts
from streamer.policy.reports.intake import predicted

NONE_ALLOWED, ALL_FULL = -1, -2
_RAREST = 0.005  # chance of a server at which the baseline still counts as trying it
_LAST_RESORT = 1e-12  # the part of a server that the split leaves out


@inlined
def draw_arm(state: State) -> bool:
    """Whether the baseline decides. A job that has none is the policy's, and is no part of the comparison."""
    has_baseline = state.job.baseline > 0
    for server in range(state.pool.servers):
        has_baseline |= state.servers[server].baseline > 0
    state.job.arm = ALL if not has_baseline else POLICY if draw(state.pool) < state.pool.share else BASELINE
    return bool(state.job.arm == BASELINE)


@kernel
def baseline_choice(state: State, type: int, eligible: Mask, own: int) -> tuple[int, float]:
    """The job's own, or else one drawn from the split, among those with room. Also the chance of `own`."""
    chosen, whole, own_part = NONE_ALLOWED, 0.0, 0.0
    for server in range(state.pool.servers):
        if state.servers[server].out or (eligible.size and not eligible[server]):
            continue
        if not jobs_that_fit(state, type, server, 1):
            chosen = chosen if chosen >= 0 else ALL_FULL
        elif server == state.job.baseline - 1:
            return server, 0.0
        else:
            part = state.servers[server].baseline + _LAST_RESORT
            whole, own_part = whole + part, part if server == own else own_part
            chosen = server if draw(state.pool) * whole < part else chosen
    return chosen, own_part / max(whole, _LAST_RESORT)


@kernel
def count_sent(state: State, type: int, server: int, own: int, count: int, chance: float) -> None:
    job, cohort = state.job, cohorts.current(state)
    job.own, job.predicted, job.weight = own, predicted(state, type, server), 0.0
    if job.arm == ALL:
        return
    _predict(state.sendings[job.arm, cohort, server], count, job.predicted)
    if not state.pool.share:
        if job.baseline:
            chance = _habit(state, type, server, own)
        if chance < _RAREST:
            state.sendings[POLICY, cohort, own].untried += count
        elif own == server:
            job.weight = 1 / chance
        _predict(state.sendings[POLICY, cohort, server], count, predicted(state, type, own) - job.predicted)
    if state.pool.missing >= 0:  # until its report says otherwise
        count_rewards(state, server, 0, count, count * state.pool.missing, 1)


@inlined
def _predict(sending: Record, count: int, reward: float) -> None:
    sending.jobs += count
    sending.predicted += count * reward
    sending.predicted_squares += count * reward**2


@inlined
def _habit(state: State, type: int, server: int, own: int) -> float:
    """How often jobs of this type name `own`. `leanings` shows whether their features have a say in that."""
    jobs = 0.0
    for other in range(state.pool.servers):
        jobs += state.pairs[type, other].baseline_sent
    times: float = state.pairs[type, own].baseline_sent
    state.pairs[type, server].baseline_sent += 1
    for feature in range(state.pool.features):
        value, leaning = state.values[feature], state.leanings[feature, server]
        if not state.features[feature].is_number:
            leaning.total += (scrambled(value.head + value.tail) >> np.uint64(11)) / 2.0**53
        elif value.tail == GIVEN:
            leaning.total += ranks.rank_of(state, feature, keys.number_of(value))
        leaning.jobs += 1
    return (times + 1) / (jobs + 1) if times >= 3 else 0.0


@kernel
def count_rewards(state: State, server: int, age: int, count: int, total: float, sign: int) -> None:
    """`server` is the one that the job in hand was sent to, whichever did it."""
    job, cohort = state.job, cohorts.sent_at(state, state.pool.tick - age)
    surprise = total - count * job.predicted
    _surprise(state.sendings[job.arm, cohort, server], count, surprise, sign)
    if not state.pool.share:
        _surprise(state.sendings[POLICY, cohort, server], count, (job.weight - 1) * surprise, sign)


@inlined
def _surprise(sending: Record, count: int, surprise: float, sign: int) -> None:
    sending.reports += sign * count
    sending.surprise += sign * surprise
    sending.surprise_squares += sign * surprise**2 / count
