"""How each limit stands, in its own unit."""

import numpy as np

from streamer.dispatch.summary.shapes import Account
from streamer.policy import Constraint, Floats, Policy, Reading
from streamer.state import PoolView
from streamer.text import figure, spoken

_OFF_PACE = 0.05  # of a period's limit
_FEW_JOBS = 30  # say too little about those to come
_THIS = {"hour": "this hour", "day": "today", "week": "this week", "month": "this month"}
_EACH = {"1s": "a second", "1m": "a minute", "1h": "an hour", "1d": "a day"}


def accounts_of(view: PoolView, policy: Policy, reading: Reading, worth: Floats) -> list[Account]:
    accounts, unit = [], abs(view.scale.width)
    for k, j in np.argwhere(reading.bound).tolist():
        constraint = view.problem.constraints[k]
        account = Account(
            constraint=constraint.name,
            kind=constraint.kind.name,
            server=None if constraint.shared else view.config.servers[j],
            limit=float(reading.limit[k, j]),
            balance=float(reading.balance[k, j]),
            backlog=float(reading.backlog[k, j]),
            price=float(reading.price[k, j]) * unit,
            worth=float(reading.price[k, j] if constraint.kind.is_held else worth[k, j]) * unit,
            queue=float(reading.queue[k, j]),
            hard=bool(np.isfinite(constraint.max_excess[j])),
            window=constraint.window,
            period=constraint.period,
            per=constraint.per,
            used=float(reading.use[k, j]),
        )
        if constraint.period:
            _follow_pace(account, policy, constraint, k, j)
        account.standing = _standing(view, account, constraint)
        accounts.append(account)
    return accounts


def _follow_pace(account: Account, policy: Policy, constraint: Constraint, place: int, server: int) -> None:
    """Ahead is more than the period's traffic so far would call for."""
    rule, used = policy.state.constraints[place], account.used or 0.0
    account.ends = float(rule["ends"]) or None
    margin = _OFF_PACE * account.limit
    if constraint.kind.is_share:
        lead = used - account.limit if rule["period_size"] else 0.0
        is_off = lead * constraint.kind.sign > margin
    else:
        lead = used - account.limit * rule["passed"]
        if lead < -margin and rule["recent_count"] >= _FEW_JOBS:
            # After a late start or a quiet spell, what is left may still be too little for the traffic.
            lead = used + _use_of_a_job(policy, place, server) * rule["jobs_left"] - account.limit
        is_off = abs(lead) > margin
    account.pace = "on pace" if not is_off else "ahead" if lead > 0 else "behind"


def _use_of_a_job(policy: Policy, place: int, server: int) -> float:
    """Of late, and over all the pool's jobs."""
    books, pool = policy.state.accounts[place, server], policy.state.pool
    return float((books["recent_used"] + books["used"]) / (pool["recent_jobs"] + pool["slot_jobs"] + 1e-9))


def _standing(view: PoolView, account: Account, constraint: Constraint) -> str:
    used, limit, kind = account.used or 0.0, account.limit, constraint.kind
    pace = "with room to spare" if account.pace == "behind" and kind.sign > 0 else account.pace
    this = f" {_THIS[constraint.period]}, {pace}" if constraint.period else ""
    if kind.is_share:
        bound = "least" if kind.sign < 0 else "most"
        return f"{used:.1%} of {constraint.per or 'the jobs'} (at {bound} {100 * limit:.3g}%){this}"
    unit = f" {constraint.per}" if constraint.per and not kind.is_money else ""
    if constraint.is_by_slot:
        seconds = view.config.constraints[constraint.name].terms.every or view.config.slot_seconds
        used, limit = (amount * seconds / view.config.slot_seconds for amount in (used, limit))
        this = " " + _EACH.get(spoken(seconds), f"every {spoken(seconds)}")
        if kind.is_money and not limit:
            return f"{figure(used)}{this}, with {figure(max(-account.balance, 0))} left"
    elif not constraint.period:
        span = spoken(constraint.window or 0)
        this = f" in the last {_EACH.get(span, span).split()[-1]}" if constraint.window else " in flight"
    return f"{figure(used)} of {figure(limit)}{unit}{this}"


def costliest_of(view: PoolView, policy: Policy, accounts: list[Account]) -> Account | None:
    """Limits are compared job for job, whatever their units."""
    sizes = {
        constraint.name: policy.usual_weight(place)
        for place, constraint in enumerate(view.problem.constraints)
    }
    priced = [account for account in accounts if account.price or account.window]
    costliest = max(priced, key=lambda account: account.worth * sizes[account.constraint], default=None)
    is_real = costliest and costliest.worth * sizes[costliest.constraint] > 1e-9 * abs(view.scale.width)
    return costliest if is_real else None
