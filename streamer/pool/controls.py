"""Apply budget and server events. Both act at once, on the slot in progress."""

import numpy as np

from streamer.events import BudgetChange, Rejection, ServerChange
from streamer.policy import Floats, read
from streamer.pool.pool import Pool
from streamer.text import child, shown


def apply_server_change(pool: Pool, change: ServerChange, size: int, timestamp: int) -> None:
    pool.policy.set_available(pool.servers.require(change.server, "server"), change.available)


def apply_budget_change(pool: Pool, change: BudgetChange, size: int, timestamp: int) -> None:
    constraint = pool.constraints.require(change.constraint, "constraint")
    config = pool.config.constraints[pool.constraints.names[constraint]]
    if config.behaviour.is_share:
        raise Rejection("invalid", f"constraint: {shown(change.constraint)} is not a budget or a capacity")
    if change.add is None and change.limit is None:
        raise Rejection("invalid", "add, limit: a budget event needs one of them")
    if change.add is None and change.over_slots is not None:
        raise Rejection("invalid", "over_slots: it paces an `add`, and there is none")
    shared = config.terms.shared
    limits = None if change.limit is None else _by_server(pool, change.limit, "limit", shared, np.nan)
    amounts = None if change.add is None else _by_server(pool, change.add, "add", shared, 0.0)
    if isinstance(change.add, dict) and isinstance(configured := config.terms.limit, dict):
        newly_bound = change.limit if isinstance(change.limit, dict) else {}
        if not isinstance(change.limit, float):
            _check_bound(pool, constraint, change.add.keys() - configured.keys() - newly_bound.keys())
    receipt = None if change.id is None else pool.check_unseen("budget", change.id)

    if limits is not None:
        pool.policy.set_limit(constraint, limits)
    if amounts is not None:
        pool.policy.grant(constraint, amounts, change.over_slots)
    if receipt is not None:
        pool.add_receipt(receipt)


def _by_server(
    pool: Pool, value: float | dict[str, float], field: str, shared: bool, absent: float
) -> Floats:
    if not isinstance(value, dict):
        return np.full(len(pool.config.servers), value)
    if shared:
        raise Rejection("invalid", f"{field}: a shared budget takes one number, not a table")
    values = np.full(len(pool.config.servers), absent)
    for name, number in value.items():
        values[pool.servers.require(name, field)] = number
    return values


def _check_bound(pool: Pool, constraint: int, servers: set[str]) -> None:
    """An amount for a server that the constraint does not bind would vanish unnoticed."""
    for name in sorted(servers):
        if not read(pool.policy).bound[constraint, pool.servers[name]]:
            raise Rejection("invalid", f"{child('add', name)}: this constraint has no limit for that server")
