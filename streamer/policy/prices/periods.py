"""An amount for a calendar period, paced by the jobs still expected in it.

Earlier periods give the shape of the traffic, such as a day's peak and its night, and recent jobs its level.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.limit_records import PHASES
from streamer.policy.memory.tables import Record, State

_FLAT = 0.15  # periods' worth of belief that traffic is even
_RECENT = 0.3  # of a period's traffic, over which its level fades
_CARRIED = 0.03  # of a period's traffic: what the last one's level counts for in the next
_SPARE = 2.0  # standard deviations of the jobs to come that are provided for
_OUTLOOK = 0.02  # of what is still to come, by which a share may lag
_MARGIN = 3.0  # usual jobs by which a share ends on the right side, as any job may be the last
_FORCE = 3.5  # reward, which outweighs any gain and gives way to a budget or a capacity


@inlined
def count_jobs(state: State, constraint: int, count: int, size: float) -> None:
    rule = state.constraints[constraint]
    rule.period_size += size
    rule.recent_count += count
    state.phases[constraint, min(int(rule.phase * PHASES), PHASES - 1)].jobs += count


@inlined
def _part_between(state: State, constraint: int, start: float, stop: float) -> float:
    """Of a period's traffic."""
    part = whole = 0.0
    for place in range(PHASES):
        height = state.phases[constraint, place].usual + _FLAT / PHASES
        part += height * max(min(stop * PHASES, place + 1.0) - max(start * PHASES, float(place)), 0.0)
        whole += height
    return part / whole


@kernel
def look_ahead(state: State, constraint: int) -> None:
    """Follow the date, and say how many jobs are still to come."""
    rule = state.constraints[constraint]
    if rule.ends <= rule.begins:
        return
    phase = min(max((state.pool.date - rule.begins) / (rule.ends - rule.begins), 0.0), 1.0)
    passed = _part_between(state, constraint, rule.phase, phase)
    kept = math.exp(-passed / _RECENT)
    rule.recent_count *= kept
    rule.recent_part = rule.recent_part * kept + _RECENT * (1 - kept)
    rule.phase = phase
    rule.passed = _part_between(state, constraint, 0.0, phase)
    left = max(1 - rule.passed, 0.0) * (rule.recent_count + 1) / (rule.recent_part + 1e-4)
    rule.jobs_left = left + _SPARE * math.sqrt(left)


@inlined
def allowance(rule: Record, account: Record) -> float:
    """For each job."""
    return float(max(account.limit + account.added - account.held, 0.0) / (rule.jobs_left + 1))


@inlined
def force(rule: Record, account: Record, excess: float) -> float:
    """A share must hold at the end, so near it a job is made to go where the share needs it."""
    slack = _OUTLOOK * rule.jobs_left * account.limit - _MARGIN
    at_stake = rule.size * (account.limit if rule.sign < 0 else 1 - account.limit)
    short = (excess + at_stake) / account.unit - slack
    return (
        float(rule.sign * _FORCE * (1 - 1 / (2 + short)))
        if short > 0 and account.per_job and at_stake
        else 0.0
    )


@kernel
def begin(state: State, constraint: int, begins: float, ends: float) -> None:
    """The date is in another period. What was used lapses only if that one is later, and new."""
    pool, rule = state.pool, state.constraints[constraint]
    is_first, is_later = rule.ends <= rule.begins, begins >= rule.ends
    if not is_first and begins == rule.left_off and is_later:
        _merge(state, constraint, -rule.is_merged)
        rule.left_off, rule.is_merged = 0.0, 0
    elif not is_first and is_later:
        _lapse(state, constraint)
    elif not is_first and ends <= rule.begins:
        rule.left_off = rule.left_off or rule.begins
        if begins == rule.begins_before and not rule.is_merged:
            _merge(state, constraint, 1)
            rule.is_merged = 1
    follows = is_later and begins == rule.ends
    rule.begins, rule.ends = begins, ends
    rule.phase = rule.watched_from = 0.0 if follows else (pool.date - begins) / (ends - begins)


@inlined
def _lapse(state: State, constraint: int) -> None:
    rule, phases = state.constraints[constraint], state.phases[constraint]
    jobs = 0.0
    for place in range(PHASES):
        jobs += phases[place].jobs
    is_whole = rule.watched_from < 1 / PHASES and jobs > PHASES
    for place in range(PHASES):
        if is_whole:
            phases[place].usual = 0.75 * phases[place].usual + phases[place].jobs / jobs
        phases[place].jobs = 0.0
    kept = min(_CARRIED / (rule.recent_part + 1e-9), 1.0)
    rule.recent_count, rule.recent_part = rule.recent_count * kept, rule.recent_part * kept
    rule.begins_before, rule.is_merged = rule.begins, 0
    rule.began_before, rule.began = rule.began, state.pool.now
    rule.period_size_before, rule.period_size = rule.period_size, 0.0
    for server in range(state.pool.servers):
        account = state.accounts[constraint, server]
        account.held_before, account.added_before = account.held, account.added
        account.lent = account.balance
        account.held = account.added = account.balance = account.backlog = account.debt = account.forgiven = (
            0.0
        )


@inlined
def take_back(state: State, constraint: int) -> None:
    """The period that a false leap of the clock ended goes on."""
    rule = state.constraints[constraint]
    if rule.began > state.pool.now:
        rule.began, rule.begins, rule.ends = rule.began_before, 0.0, 0.0
        _merge(state, constraint, 1)


@kernel
def _merge(state: State, constraint: int, sign: int) -> None:
    """Add the books of the period before, or take them out again."""
    rule = state.constraints[constraint]
    rule.period_size += sign * rule.period_size_before
    for server in range(state.pool.servers):
        account = state.accounts[constraint, server]
        account.held += sign * account.held_before
        account.added += sign * account.added_before
        account.balance += sign * account.lent
