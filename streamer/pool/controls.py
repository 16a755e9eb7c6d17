"""Apply budget and server events. Both act at once, on the slot in progress."""

import numpy as np

from streamer.events import BudgetChange, Output, Rejection, ServerChange
from streamer.policy import Floats, read
from streamer.pool.jobs import waiting
from streamer.pool.pool import Pool
from streamer.pool.problem import part_in_a_slot
from streamer.pool.time import passing
from streamer.text import child, shown, slots_in


def apply_server_change(pool: Pool, change: ServerChange, size: int, timestamp: int) -> list[Output]:
    pool.policy.set_available(pool.servers.require(change.server, "server"), change.available)
    return waiting.release(pool)


def apply_budget_change(pool: Pool, change: BudgetChange, size: int, timestamp: int) -> list[Output]:
    constraint = pool.constraints.require(change.constraint, "constraint")
    terms = pool.terms[constraint]
    _check_fields(pool, change, constraint)
    over_slots = change.over_slots if change.over is None else _slots_in(pool, change.over)
    limits, amounts, spent = (
        None if value is None else _by_server(pool, value, field, terms.shared, np.nan)
        for field, value in (("limit", change.limit), ("add", change.add), ("spent", change.spent))
    )
    for field, table in (("add", change.add), ("spent", change.spent)):
        if isinstance(table, dict) and isinstance(terms.limit, dict) and not isinstance(change.limit, float):
            _check_bound(
                pool, constraint, field, table.keys() - terms.limit.keys() - (change.limit or {}).keys()
            )
    receipt = None if change.id is None else pool.check_unseen("budget", change.id)

    passing.keep_real_time(pool)
    if limits is not None:
        pool.policy.set_limit(constraint, limits * part_in_a_slot(terms, pool.config))
    if spent is not None:
        pool.policy.set_spent(constraint, spent)
    if amounts is not None:
        pool.policy.grant(constraint, amounts, over_slots)
    if receipt is not None:
        pool.add_receipt(receipt)
    return waiting.release(pool)


def _check_fields(pool: Pool, change: BudgetChange, constraint: int) -> None:
    rule, name = pool.policy.problem.constraints[constraint], shown(change.constraint)
    if rule.kind.is_share:
        raise Rejection("invalid", f"constraint: {name} is not a budget or a capacity")
    if change.add is None and change.limit is None and change.spent is None:
        raise Rejection("invalid", "add, limit, spent: a budget event needs one of them")
    if change.over is not None and change.over_slots is not None:
        raise Rejection("invalid", "over, over_slots: expected only one of them")
    if change.add is None and (change.over or change.over_slots):
        raise Rejection(
            "invalid", f"{'over' if change.over else 'over_slots'}: it paces an `add`, and there is none"
        )
    if change.add is not None and not (rule.is_by_slot or rule.period):
        raise Rejection("invalid", f"add: nothing can be added to {name}; give it a new `limit`")
    if change.spent is not None and not rule.period:
        raise Rejection("invalid", f"spent: {name} has no period; correct it with `add`")


def _slots_in(pool: Pool, duration: object) -> int:
    try:
        return slots_in(duration, pool.config.slot_seconds)
    except ValueError as error:
        raise Rejection("invalid", f"over: {error}") from None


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


def _check_bound(pool: Pool, constraint: int, field: str, servers: set[str]) -> None:
    """An amount for a server that the constraint does not bind would vanish unnoticed."""
    for name in sorted(servers):
        if not read(pool.policy).bound[constraint, pool.servers.require(name, field)]:
            raise Rejection("invalid", f"{child(field, name)}: this constraint has no limit for that server")
