"""What a pool has learnt and what its limits cost, by name and in the user's units."""

import math

import numpy as np

from streamer.dispatch.summary.shapes import Account, PoolSummary, Route
from streamer.limits import KINDS_OF_LIMIT
from streamer.policy import Floats, Reading, assess, read
from streamer.pool import Pool


def summarise(pool: Pool) -> PoolSummary:
    reading, assessment = read(pool.policy), assess(pool.policy)
    unit = abs(pool.scale.width)
    accounts = _accounts(pool, reading, assessment.worth)
    costliest = max(accounts, key=lambda account: account.worth * _job_size(pool, account), default=None)
    return PoolSummary(
        policy=pool.config.policy.__struct_config__.tag,
        slot=pool.clock.slot,
        assigned=int(reading.sent.sum()),
        pending=pool.ledger.pending,
        timed_out=pool.timed_out,
        unassigned=pool.unassigned,
        regret=assessment.regret * unit,
        feasible=bool(assessment.feasible),
        servers_out=[name for name, up in zip(pool.config.servers, reading.available, strict=True) if not up],
        routes=_routes(pool, reading),
        constraints=accounts,
        costliest=costliest
        if costliest and costliest.worth * _job_size(pool, costliest) > 1e-9 * unit
        else None,
    )


def _job_size(pool: Pool, account: Account) -> float:
    """Limits are compared job for job, whatever a budget's unit."""
    is_money = KINDS_OF_LIMIT[account.kind].is_money
    return pool.policy.usual_cost(pool.constraints[account.constraint]) if is_money else 1


def _routes(pool: Pool, reading: Reading) -> list[Route]:
    routes = []
    for i, j in np.ndindex(reading.sent.shape):
        estimate, *ends = (
            pool.scale.reward(float(table[i, j])) for table in (reading.estimate, reading.low, reading.high)
        )
        route = Route(
            type=pool.config.job_types[i],
            server=pool.config.servers[j],
            share=float(reading.routing[i, j]),
            sent=int(reading.sent[i, j]),
            rewards=int(reading.rewards_seen[i, j]),
            estimate=None if math.isnan(estimate) else estimate,
            interval=(min(ends), max(ends)),
        )
        routes.append(route)
    return routes


def _accounts(pool: Pool, reading: Reading, worth: Floats) -> list[Account]:
    accounts, unit = [], abs(pool.scale.width)
    for k, j in np.argwhere(reading.bound).tolist():
        constraint = pool.policy.problem.constraints[k]
        account = Account(
            constraint=constraint.name,
            kind=constraint.kind.name,
            server=None if constraint.shared else pool.config.servers[j],
            limit=float(reading.limit[k, j]),
            balance=float(reading.balance[k, j]),
            backlog=float(reading.backlog[k, j]),
            price=float(reading.price[k, j]) * unit,
            worth=float(worth[k, j]) * unit,
        )
        accounts.append(account)
    return accounts
