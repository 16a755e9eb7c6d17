"""The default policy: POND that decides job by job, and tunes itself.

Its estimates are in `learning` and `reports`, and its prices in `prices`. This file says when each is brought
up to date.
"""

from streamer.policy.learning import estimates, features, sharing
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import State
from streamer.policy.prices import gates, steering
from streamer.policy.prices.accounts import account_of
from streamer.policy.reports import health, intake, ripeness

_WORK = 50_000_000  # steps of a nanosecond or two that one split may take

price = steering.price
observe = intake.observe
after_booking = intake.note_sent
after_recall = intake.note_recalled
after_done = intake.note_done
after_turning_away = gates.turn_away
pass_time = intake.pass_time


@kernel
def prepare(state: State) -> None:
    """Work out all that follows from the configuration and from what has been learnt."""
    pool = state.pool
    for server in range(pool.servers):
        if not state.servers[server].report_rate:
            ripeness.review(state, server, 0)
    health.follow(state, 0)
    for feature in range(pool.features):
        state.features[feature].refitted_at = pool.jobs  # nothing fades under the paper's policy
        features.refit(state, feature)
    sharing.refit_afresh(state)
    for type in range(pool.types):
        state.types[type].refreshed_at = pool.jobs
        estimates.refresh(state, type)
    steering.tune(state)


@inlined
def choose_lot(state: State, jobs: int, most: int) -> int:
    """Jobs to send at a time: too few to move a price much, unless the split would take too long."""
    pool = state.pool
    pool.batch = jobs
    pool.lot = jobs * (pool.types + (pool.servers + 4) * (pool.constraints + 2)) // _WORK
    if pool.lot:
        pool.settle_at = pool.jobs
    return int(max(min(pool.calm_scale / 16, jobs / (8 * pool.servers)), pool.lot, 1))


@inlined
def before_choosing(state: State, type: int, progress: float) -> None:
    if state.pool.jobs >= state.pool.settle_at:
        steering.settle(state, progress, False)
    if state.pool.share_in <= 0:
        intake.refit(state)
    if estimates.is_stale(state, type):
        estimates.refresh(state, type)
    if state.pool.features or state.job.is_retry:
        features.appraise(state, type, 0, state.pool.servers)


@inlined
def index(state: State, type: int, server: int) -> float:
    has_offset = state.pool.features or state.job.is_retry
    index = features.index_of(state, type, server)[1] if has_offset else state.pairs[type, server].index
    return health.adjusted(state, type, server, index) if state.pool.troubled else index


@inlined
def trim_lot(state: State, type: int, server: int, wanted: int) -> int:
    """A pair that is still being explored takes small lots."""
    pair = state.pairs[type, server]
    return int(min(wanted, max(pair.reindex_at - pair.sent, int(state.pool.lot), 1)))


@inlined
def after_repricing(state: State, constraint: int, server: int, amount: float) -> None:
    """Jobs in flight would be charged `amount` more today than they were."""
    steering.owe(account_of(state, constraint, server), amount)


@inlined
def belief(state: State, type: int, server: int) -> tuple[float, float]:
    """The estimate and the bonus."""
    if state.pool.features or state.job.is_retry:
        features.appraise(state, type, server, server + 1)
        mean, index = features.index_of(state, type, server)
    else:
        mean, index = estimates.belief_of(state, type, server)[0], state.pairs[type, server].index
    return mean, index - mean


@inlined
def before_closing(state: State) -> None:
    steering.settle(state, 1.0, True)


@inlined
def close_account(
    state: State, constraint: int, server: int, excess: float, empty: float, granted: float
) -> None:
    """A slot has closed with this excess, and then `empty` more have granted so much."""
    if granted:
        rule, account = state.constraints[constraint], state.accounts[constraint, server]
        account.debt -= granted
        account.queue -= granted
        rule.overflow = max(rule.overflow - granted, 0.0)
        steering.write_off(state.pool, rule, account)


@inlined
def after_closing(state: State, empty: float) -> None:
    pass


@inlined
def after_new_allowance(state: State, constraint: int, server: int, before: float) -> None:
    steering.expect_change(state.pool, state.accounts[constraint, server], before)
