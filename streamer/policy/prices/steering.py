"""The adaptive policy's prices: virtual queues whose tightness comes from the real debt.

A price is queue * gain. The queue follows the excess, and the tightness adds to it until the debt is paid
back to a small margin below zero. Every size is a multiple of `scale`, in jobs of the account's usual weight,
so units do not matter. Queues and debts are bounded: the rest is set aside, paid back from later slack,
and forgiven if there is none.
"""

import math

from streamer.policy.learning.estimates import reward_spread
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import PERIOD, REAL, SLOT, WINDOW
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices import gates, overload, periods
from streamer.policy.prices.accounts import (
    account_of,
    earned_by,
    overrun,
    slot_excess,
    unsettled_excess,
    weight_of,
)

_FIRST_AGE = 80.0  # jobs for each server that a new pool counts as having seen
_RUNS = 3.0  # times the covariance of neighbouring slots, which stands for that of later ones too
_STIFFNESS = 2.0  # V, in scales for each spread of the rewards
_LEAST_MARGIN = 0.53  # below zero that a debt is kept, times the square root of `scale` and
_MARGIN_SLOTS = 3.0  # this many slots' jobs
_WIDEST_SWING = 2.0  # bursts widen the margin this far: wilder traffic leaves slack in its lulls
_FREE_MARGIN = 0.35  # scales, where the price is zero and a margin costs nothing
_THRIFT = 0.4  # margin given up for each unit in the queue
_PAYBACK = 3.8  # a debt is paid back in about age / this jobs
_CREDIT = 8.0  # scales of slack that are remembered
_HOPELESS = 4.0  # times V: more debt than this is written off
_BRAKING = 1.0  # scales before a hard limit at which a price starts to climb
_BRAKE = 4.0  # scales of queue that the last job before a hard limit meets
_OF_LEFT, _OF_USED = 0.02, 0.2  # of a period's amount: V is no more, so its price moves fast at both ends
_MOST_RESCALING = 16.0  # a price that was found on far cheaper jobs would shut out the dear ones
_SMALLEST_UNIT = 1e-30


@inlined
def price(state: State, constraint: int, type: int, server: int, progress: float) -> float:
    """In reward, for the next job."""
    pool, rule, account = state.pool, state.constraints[constraint], account_of(state, constraint, server)
    weight = weight_of(state, constraint, type, server)
    if rule.books == REAL:
        return 0.0
    if rule.span >= WINDOW:
        return gates.price(pool, account, weight)
    queue = max(
        account.queue + unsettled_excess(rule, account, progress) - account.per_job * earned_by(rule), 0.0
    )
    if account.brake_over:
        closeness = (overrun(rule, account, progress) - account.brake_from) / account.brake_over
        queue += _BRAKE * pool.scale * account.unit * max(closeness, 0.0) ** 2
    if rule.span == PERIOD and rule.is_share:
        forced = periods.force(rule, account, account.balance + slot_excess(rule, account, progress))
        return float(weight * account.gain * queue + forced)
    return float(weight * account.gain * queue)


@kernel
def settle(state: State, progress: float, closing: bool) -> None:
    """Move the slot's excess so far into the queues and debts. A long slot does so before it closes."""
    pool = state.pool
    tune(state)
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            account = state.accounts[constraint, server]
            excess = unsettled_excess(state.constraints[constraint], account, progress)
            # Until the slot closes, more jobs may yet use its allowance.
            account.step = excess if closing or not account.per_slot else max(excess, 0.0)
            account.settled += account.step
            account.debt += account.step
            account.queue += account.step

    burstiness = _burstiness(pool)
    relief = overload.follow(state, progress, burstiness)
    if closing and not pool.overloaded:
        overload.repay(state)
    payback = min(_PAYBACK * (pool.slot_jobs - pool.settled_jobs) / _experience(pool), 0.5)
    surprise = 0.0
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            rule, account = state.constraints[constraint], state.accounts[constraint, server]
            if not account.bound or rule.span >= WINDOW or (state.servers[server].out and not rule.is_money):
                continue
            if pool.overloaded and (
                rule.is_load or (rule.is_money and rule.span == SLOT and account.debt > 0)
            ):
                overload.relieve(rule, account, relief)
            elif rule.span == SLOT or rule.is_share:  # a period's pace makes up for its past by itself
                account.queue += payback * _arrears(pool, account, unsettled_excess(rule, account, progress))
            surprise = max(surprise, write_off(pool, rule, account))
    # Writing off shows that the prices are wrong, and a younger pool moves them faster.
    pool.age *= math.exp(-surprise)
    pool.settled_jobs = pool.slot_jobs
    # Slowly, because a gain that moves with the latest traffic would bias the prices.
    pool.log_burstiness += payback * (math.log(burstiness) - pool.log_burstiness)


@inlined
def _experience(pool: Record) -> float:
    return float(pool.age + _FIRST_AGE * pool.servers)


@inlined
def _arrears(pool: Record, account: Record, unsettled: float) -> float:
    """How far the debt is above its target, which is clear of both zero and the brake."""
    margin = _FREE_MARGIN * pool.scale * account.unit - _THRIFT * max(account.queue, 0.0)
    swing = min(math.exp(pool.log_burstiness) / 2, _WIDEST_SWING)  # 1 for Poisson traffic
    least = _LEAST_MARGIN * math.sqrt(pool.scale * swing + _MARGIN_SLOTS * pool.volume) * account.unit
    # A target beyond the credit could never be reached, and every price would climb to its ceiling.
    least = min(least, _CREDIT / 4 * pool.scale * account.unit)
    target = min(-max(margin, least), account.brake_from)
    return float(max(account.debt + unsettled, _lowest_debt(pool, account)) - target)


@inlined
def _lowest_debt(pool: Record, account: Record) -> float:
    return float(-_CREDIT * pool.scale * account.unit - account.reserve)


@inlined
def write_off(pool: Record, rule: Record, account: Record) -> float:
    """Bound the debt and the queue. Returns the scales of the last step that were lost to a wrong price."""
    size, whole_price = pool.scale * account.unit, 1 / (account.gain * account.unit)
    debt = min(max(account.debt, _lowest_debt(pool, account)), _HOPELESS * (size + whole_price))
    lost = min(abs(account.debt - debt), abs(account.step)) if debt > 0 or account.queue > size else 0.0
    if account.debt > debt and rule.span == SLOT:
        overload.put_off_pardon(pool)
    account.debt = debt if rule.span == SLOT or rule.is_share else 0.0
    account.reserve = min(account.reserve, max(-debt, 0.0))
    # Only a lump sum takes a debt below the credit, and it holds the queue below zero while it lasts.
    lowest_queue = min(debt + _CREDIT * size, 0.0)
    account.queue = min(max(account.queue, lowest_queue), rule.highest_price * whole_price)
    return float(lost / size)


@kernel
def tune(state: State) -> None:
    """Set V and each account's gain from the pool's age, the burstiness of its traffic and its rewards."""
    pool = state.pool
    pool.age = min(pool.age + pool.jobs - pool.aged_at, pool.memory)
    pool.aged_at = pool.jobs
    pool.settle_at = pool.jobs + int(_experience(pool) / 8)
    pool.calm_scale = math.sqrt(_experience(pool) * (pool.share or 1.0) / pool.servers)
    pool.scale = max(pool.calm_scale * math.exp(pool.log_burstiness / 2), 4.0 * pool.lot)
    pool.stiffness = _STIFFNESS * pool.overshoot * pool.scale / reward_spread(state)
    for constraint in range(pool.constraints):
        for server in range(pool.servers):
            if state.accounts[constraint, server].bound:
                _tune_account(state, state.constraints[constraint], state.accounts[constraint, server])


@inlined
def _tune_account(state: State, rule: Record, account: Record) -> None:
    pool, size = state.pool, state.features[rule.per].usual if rule.per >= 0 else 1.0
    guess = size * rule.assumed_cost if rule.is_money else size
    if account.charges > _SMALLEST_UNIT:
        # Weighted by size: what moves a balance is the dear jobs, however rare.
        account.unit = max(account.charge_squares / account.charges, _SMALLEST_UNIT)
    elif guess > _SMALLEST_UNIT:
        account.unit = guess
    stiffness = pool.stiffness
    if rule.span == PERIOD and not rule.is_share:
        left = max(account.limit + account.added - account.held, 0.0) / account.unit
        used = max(account.held, 0.0) / account.unit
        stiffness = min(stiffness, _OF_LEFT * left + math.sqrt(left + 100), _OF_USED * used + 10)
    gain = 1 / (stiffness * account.unit**2)
    if account.queue > 0:
        account.queue *= min(account.gain / gain, _MOST_RESCALING)
    account.gain = gain

    account.brake_from = account.brake_over = 0.0
    if account.max_excess >= 0 and rule.span <= PERIOD:
        account.brake_over = _BRAKING * pool.calm_scale * account.unit
        account.brake_from = account.max_excess - account.brake_over
        if rule.is_load and account.brake_from < 0:  # capacity cannot be saved up
            account.brake_from = 0.0
            account.brake_over = max(
                account.max_excess, account.unit + math.sqrt(abs(account.per_slot) * account.unit)
            )


@inlined
def _burstiness(pool: Record) -> float:
    """1 + variance / mean of a slot's recent volume, and more where busy slots come in runs."""
    if pool.recent_jobs < 1e-200:
        return 1.0
    mean = pool.recent_jobs / pool.recent_slots
    variance = max(pool.recent_squares / pool.recent_jobs - mean, 0.0)
    covariance = max(variance - pool.recent_steps / pool.recent_jobs / 2, 0.0)
    return float(1 + variance + _RUNS * covariance)


@inlined
def owe(account: Record, amount: float) -> None:
    """Put part of the slot's excess into the debt alone: it says nothing about today's price."""
    account.settled += amount
    account.debt += amount


@kernel
def expect_change(pool: Record, account: Record, before: float) -> None:
    """The account's allowance per slot was `before`. The more jobs that moves, the younger the pool gets."""
    volume = (pool.recent_jobs + pool.slot_jobs + 1e-9) / (pool.recent_slots + 1)
    moved = abs(account.per_slot - before) / (account.unit * volume) + 1e-9
    pool.age = min(pool.age + pool.jobs - pool.aged_at, _FIRST_AGE / moved**2)
    pool.aged_at = pool.settle_at = pool.jobs
    if account.per_slot > 2 * before:  # the price of a far tighter limit says little about this one
        account.queue = min(account.queue, pool.scale * account.unit)
        account.debt = min(account.debt, pool.scale * account.unit)
