"""The books: what each constraint has granted each server, and what jobs have used.

They are exact and the same under every policy. The slot in progress counts with its whole allowance.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import SILENT
from streamer.policy.memory.limit_records import HELD, OWN, PERIOD, SLOT, WINDOW
from streamer.policy.memory.tables import Record, State
from streamer.policy.prices import paces, periods, windows

_ROUNDING = 1e-9  # of a job: ten jobs of 0.1 fit a budget of 1
_RECENT_CHARGES = 128
_WILD = 1000.0  # times the usual charge, beyond which one job moves that no further


@inlined
def holder_of(state: State, constraint: int, server: int) -> int:
    return 0 if state.constraints[constraint].shared else server


@inlined
def account_of(state: State, constraint: int, server: int) -> Record:
    return state.accounts[constraint, holder_of(state, constraint, server)]


@inlined
def weight_of(state: State, constraint: int, type: int, server: int) -> float:
    """What the job in hand is expected to use."""
    rule = state.constraints[constraint]
    return float(
        rule.size * (state.costs[rule.budget, type, server].expected if rule.is_money else rule.sign)
    )


@inlined
def earned_by(rule: Record) -> float:
    """What the job in hand adds to the jobs that an allowance is reckoned on."""
    return float(rule.size) if rule.is_share else 1.0


@inlined
def slot_excess(rule: Record, account: Record, progress: float) -> float:
    """Use less allowance, after the fraction `progress` of the slot."""
    return float(
        account.used - account.extra - account.per_slot * progress - account.per_job * rule.slot_size
    )


@inlined
def unsettled_excess(rule: Record, account: Record, progress: float) -> float:
    """The part of the slot's excess so far that the queue does not hold yet."""
    return float(slot_excess(rule, account, progress) - account.settled)


@inlined
def overrun(rule: Record, account: Record, progress: float) -> float:
    """The excess that counts against a hard limit. By the slot, money keeps and capacity does not."""
    if rule.span != SLOT:
        return float(account.held - account.limit - account.added)
    return float(
        (account.balance if rule.is_money else account.backlog) + slot_excess(rule, account, progress)
    )


@inlined
def fit_in(state: State, constraint: int, type: int, server: int, wanted: int) -> int:
    rule, account = state.constraints[constraint], account_of(state, constraint, server)
    if account.bound and account.max_excess >= 0:
        room, weight = (
            account.max_excess - overrun(rule, account, 1.0),
            weight_of(state, constraint, type, server),
        )
        if weight > 0 and room < weight * wanted:
            # A small share of a small limit must still let one job through.
            least = rule.books == OWN and rule.span >= WINDOW and account.limit > 0 and account.held <= 0
            return math.floor(max(room / weight + _ROUNDING, 1.0 if least else 0.0))
    return wanted


@inlined
def jobs_that_fit(state: State, type: int, server: int, wanted: int, own: bool = False) -> int:
    """How many of `wanted` the hard limits let through: the real ones, or the policy's own in a rollout."""
    for constraint in range(state.pool.constraints):
        if (state.constraints[constraint].books == OWN) == own:
            wanted = fit_in(state, constraint, type, server, wanted)
    return wanted


@inlined
def could_ever_fit(state: State, type: int, server: int) -> bool:
    """Money that is granted by the slot adds up, and events may bring more."""
    for constraint in range(state.pool.constraints):
        rule, account = state.constraints[constraint], account_of(state, constraint, server)
        if (
            account.bound
            and account.max_excess >= 0
            and rule.books != OWN
            and (rule.span != SLOT or not rule.is_money)
        ):
            most = (
                account.limit + account.max_excess + max(account.added + account.paced + account.extra, 0.0)
            )
            if weight_of(state, constraint, type, server) * (1 - _ROUNDING) > most:
                return False
    return True


@inlined
def charge(state: State, constraint: int, type: int, server: int, count: int) -> None:
    rule, account = state.constraints[constraint], account_of(state, constraint, server)
    rule.slot_size += count * earned_by(rule)
    if rule.span == PERIOD:
        periods.count_jobs(state, constraint, count, count * rule.size)
    weight = weight_of(state, constraint, type, server)
    account.spent += count * weight
    if not account.bound and rule.span != HELD:  # places are counted in case a limit comes
        return
    if rule.span == WINDOW:
        windows.add(state, constraint, holder_of(state, constraint, server), count * weight)
    if rule.span != SLOT:
        account.held += count * weight
    if rule.span <= PERIOD:
        account.used += count * weight
    if rule.budget >= 0:
        fresh = count / (count + _RECENT_CHARGES)
        weight = min(abs(weight), _WILD * account.unit) if rule.per >= 0 and account.charges else abs(weight)
        account.charges += fresh * (weight - account.charges)
        account.charge_squares += fresh * (weight**2 - account.charge_squares)


@kernel
def correct(state: State, constraint: int, server: int, amount: float) -> None:
    """The job in hand has used `amount` more than it was charged. A window or a period may have let it go."""
    rule, account = state.constraints[constraint], account_of(state, constraint, server)
    account.spent += amount
    if rule.span == HELD:
        account.held = max(account.held + amount, 0.0)
    elif not account.bound or (rule.span == PERIOD and state.job.at < rule.began):
        return
    elif rule.span == WINDOW:
        account.held += windows.correct(state, constraint, holder_of(state, constraint, server), amount)
    else:
        # Capacity that was not used in its own slot is gone.
        gone = min(amount + max(account.backlog + account.used, 0.0), 0.0) if rule.is_load else 0.0
        account.used += amount - gone
        account.balance += gone
        account.held += amount * (rule.span == PERIOD)


@inlined
def resize(state: State, constraint: int, count: int, size: float) -> None:
    """So many more jobs, and so much more in size, have earned an allowance than was thought."""
    rule = state.constraints[constraint]
    if rule.span != PERIOD or state.job.at >= rule.began:
        rule.slot_size += size if rule.is_share else count
        rule.period_size += size


@inlined
def is_suspect(host: Record) -> bool:
    return bool(host.silence == SILENT or host.in_trouble)


@inlined
def _earns(state: State, constraint: int, server: int) -> bool:
    """A server that is out earns no capacity and no share."""
    rule, host = state.constraints[constraint], state.servers[server]
    is_paused = (host.out and not rule.is_money and not rule.shared) or (
        rule.spares_suspects and is_suspect(host)
    )
    return bool(state.accounts[constraint, server].bound and not is_paused and rule.span <= PERIOD)


@kernel
def update_allowance(state: State, constraint: int, server: int) -> None:
    """Follow a change of limit, pace or availability."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    earns = _earns(state, constraint, server)
    if rule.span == SLOT and not rule.is_share:
        account.per_slot = account.limit + account.paced if earns else 0.0
        return
    per_job = 0.0
    if earns:
        per_job = rule.sign * account.limit if rule.is_share else periods.allowance(rule, account)
    # The slot's earlier jobs keep what they earned.
    account.extra += (account.per_job - per_job) * rule.slot_size
    account.per_job = per_job


@inlined
def close_slot(state: State, constraint: int, server: int) -> None:
    """Carry the slot in progress into the books. The caller follows any paced sum that has ended."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    granted = account.extra + account.per_slot + account.per_job * rule.slot_size
    paced = paces.run(account, state.paces[constraint, server], 1.0) if account.pacing else 0.0
    _enter(rule, account, granted, account.extra, paced)
    account.recent_extra += account.extra
    account.recent_used += account.used
    account.used = account.extra = account.settled = 0.0


@inlined
def pass_empty_slots(state: State, constraint: int, server: int, slots: float) -> float:
    """Book slots in which nothing happened, and return what they granted."""
    rule, account = state.constraints[constraint], state.accounts[constraint, server]
    paced = paces.run(account, state.paces[constraint, server], slots) if account.pacing else 0.0
    if rule.is_share or rule.span != SLOT or not _earns(state, constraint, server):
        return 0.0
    granted: float = account.limit * slots + paced
    _enter(rule, account, granted, 0.0, paced)
    return granted


@inlined
def _enter(rule: Record, account: Record, granted: float, lump: float, paced: float) -> None:
    excess, keeps = account.used - granted, rule.is_money and rule.span == SLOT
    # A limit's unused allowance offsets no later backlog, but a sum of money does until it is spent.
    lowest = min(account.backlog - lump - paced, 0.0) if keeps else 0.0
    account.backlog = max(account.backlog + excess, lowest)
    account.balance += excess
    account.granted += granted
    if keeps:
        # While no cost is known, jobs are charged nothing, and the allowance has to wait for their bills.
        account.reserve = max(account.reserve + (paced if rule.assumed_cost else granted - lump), 0.0)
