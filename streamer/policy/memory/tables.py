"""A policy's whole state: tables of named 8-byte fields, laid end to end in one flat array.

Saved state is read back by table and field name. A field may be added or dropped, but a name never
changes its meaning or its type. Zero is a valid start for every field that `layout` does not fill.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamer.policy.memory.jit import inlined, pasted, table_at

Memory: TypeAlias = NDArray[np.uint64]
Address: TypeAlias = int  # of a Memory; a kernel takes a number much sooner than an array
Mask: TypeAlias = NDArray[np.bool_]
Counts: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any  # one row of a table; inside a kernel its fields are attributes
Table: TypeAlias = Any

ADAPTIVE, UCB, MOSS = 0, 1, 2
MAX_PACES = 8  # paced sums running at once in one account; more are merged

POOL = np.dtype(
    [
        ("types", "i8"),
        ("servers", "i8"),
        ("constraints", "i8"),
        ("budgets", "i8"),
        # Settings.
        ("rule", "i8"),  # ADAPTIVE, UCB or MOSS
        ("memory", "f8"),
        ("overshoot", "f8"),
        ("fixed_horizon", "f8"),  # 0 if it doubles
        ("v", "f8"),
        ("tightness", "f8"),
        ("hard", "i8"),  # whether any limit is
        # Traffic.
        ("random", "u8"),
        ("jobs", "i8"),  # placed so far
        ("slot_jobs", "i8"),  # placed in the slot in progress
        ("volume", "f8"),  # jobs expected in a slot that has any
        ("recent_slots", "f8"),  # fading sums over slots: of 1, their jobs, the square of that,
        ("recent_jobs", "f8"),
        ("recent_squares", "f8"),
        ("recent_steps", "f8"),  # and the square of its difference from the slot before
        ("last_slot_jobs", "f8"),
        # Rewards of all pairs together, fading.
        ("weight", "f8"),
        ("total", "f8"),
        ("squares", "f8"),
        # The paper's policy.
        ("horizon", "f8"),
        ("horizon_used", "f8"),
        # The adaptive policy.
        ("age", "f8"),  # jobs of experience behind the prices
        ("aged_at", "i8"),  # `jobs` when `age` was last brought up to date
        ("log_burstiness", "f8"),
        ("overloaded", "i8"),
        ("calm_scale", "f8"),  # jobs by which a balance would wander under steady traffic
        ("scale", "f8"),  # and under this pool's
        ("stiffness", "f8"),  # V: jobs of excess that raise a price by one reward
        ("settled_jobs", "i8"),  # `slot_jobs` when the queues were last updated
        ("settle_at", "i8"),  # `jobs` at which they are updated again, if the slot lasts
        ("batch", "f8"),  # during a split: its jobs, and how many have to go at a time
        ("lot", "f8"),
        # The regret estimate.
        ("changes", "i8"),  # of limits, availability or rewards
        ("period", "i8"),
        ("period_changes", "i8"),  # every `period_` field is its namesake when the period began
        ("banked_regret", "f8"),
    ]
)
TYPE = np.dtype(
    [
        ("jobs", "i8"),  # placed so far
        ("recent_jobs", "f8"),  # that wanted a server, placed or not; fades by the slot
        ("tried", "f8"),  # rewards and pending jobs over all servers, when last refreshed
        ("mean", "f8"),  # of its rewards, then
        ("noise", "f8"),  # their variance within a server, as a fraction of a coin flip's
        ("spread", "f8"),  # the variance between its servers
        ("refreshed_at", "i8"),  # the pool's `jobs` then
        ("refresh_in", "i8"),  # jobs of this type until the next time
        ("routing_until", "i8"),  # `jobs` at which the recent routing next fades
    ]
)
SERVER = np.dtype([("out", "i8")])
PAIR = np.dtype(
    [
        ("index", "f8"),  # the optimistic estimate
        ("sent", "i8"),
        ("pending", "i8"),
        ("reindex_at", "i8"),  # `sent` at which `index` is out of date
        ("rewards_seen", "i8"),  # these two never fade, and count our own jobs only
        ("reward_sum", "f8"),
        ("weight", "f8"),  # the evidence: number, sum and sum of squares of rewards
        ("total", "f8"),
        ("squares", "f8"),
        ("rise", "f8"),  # log-likelihood that the mean has gone up, or down
        ("fall", "f8"),
        ("sent_before", "f8"),  # the part of `sent` that is no longer recent
        ("barred", "i8"),  # jobs that could not have come here; an outage still running is added when it ends
        ("period_sent", "i8"),
        ("period_barred", "i8"),
        ("period_rewards_seen", "i8"),
        ("period_reward_sum", "f8"),
    ]
)
CONSTRAINT = np.dtype(
    [
        ("is_share", "i8"),  # these three are its kind's
        ("is_load", "i8"),
        ("highest_price", "f8"),
        ("shared", "i8"),  # if so, only the first server's account is used
        ("budget", "i8"),  # its place among the budgets, or -1
        ("sign", "f8"),  # what a job weighs, unless this is a budget
        ("overflow", "f8"),  # a capacity's backlog over all servers, less what was written off
        ("guess", "f8"),  # the mean of a budget's first guesses above zero
        ("reports", "f8"),  # the same for its reported costs
        ("mean", "f8"),
        ("usual_cost", "f8"),  # what tells a wild report; 0 until it is known
        ("dearest_pair", "i8"),  # the largest of the first few reports
        ("dearest_count", "f8"),
        ("dearest_total", "f8"),
        ("has_dropped", "i8"),  # whether that one was unlearnt
        ("assumed_cost", "f8"),  # for pairs with neither a guess nor a report
    ]
)
# One constraint on one server, in the constraint's own unit. A minimum share counts jobs as negative.
ACCOUNT = np.dtype(
    [
        ("bound", "i8"),
        ("configured", "f8"),  # the limit in the configuration, or -1
        ("limit", "f8"),
        ("max_excess", "f8"),  # -1 if there is no hard limit
        ("pacing", "i8"),  # paced sums running
        ("paced", "f8"),  # what they grant per slot
        ("per_slot", "f8"),  # what is being granted now, for each slot and for each job of the pool
        ("per_job", "f8"),
        # The slot in progress.
        ("used", "f8"),
        ("extra", "f8"),  # granted once
        ("settled", "f8"),  # excess that the queue already holds
        # Closed slots.
        ("balance", "f8"),
        ("backlog", "f8"),  # below 0 only while a budget has a sum left to spend
        ("granted", "f8"),
        ("recent_extra", "f8"),
        ("period_granted", "f8"),
        # The price.
        ("queue", "f8"),
        ("gain", "f8"),  # price for each unit in the queue
        ("debt", "f8"),  # the balance, with old slack and hopeless excess written off
        ("reserve", "f8"),  # of lump sums, what may still be unspent
        ("step", "f8"),  # the excess last added to both
        ("unit", "f8"),  # the weight of a usual job
        ("charges", "f8"),  # a budget's recent charges, and their squares
        ("charge_squares", "f8"),
        ("brake_from", "f8"),  # the excess at which the price starts to climb towards a hard limit
        ("brake_over", "f8"),  # how much further it climbs; 0 if there is no brake
    ]
)
PACE = np.dtype([("per_slot", "f8"), ("slots_left", "f8")])
COST = np.dtype(
    [
        ("expected", "f8"),
        ("guess", "f8"),  # -1 if there is none
        ("reports", "f8"),
        ("mean", "f8"),  # of the reports
    ]
)


class State(NamedTuple):
    pool: Record
    types: Table
    servers: Table
    pairs: Table
    constraints: Table
    accounts: Table
    paces: Table
    costs: Table


# Each table's record and axes, in the order of `State` and of the memory.
TABLES: dict[str, tuple[np.dtype[np.void], tuple[str, ...]]] = {
    "pool": (POOL, ()),
    "types": (TYPE, ("types",)),
    "servers": (SERVER, ("servers",)),
    "pairs": (PAIR, ("types", "servers")),
    "constraints": (CONSTRAINT, ("constraints",)),
    "accounts": (ACCOUNT, ("constraints", "servers")),
    "paces": (PACE, ("constraints", "servers", "paces")),
    "costs": (COST, ("budgets", "types", "servers")),
}


@pasted
def view(memory: Address) -> State:
    """The tables, for a kernel."""
    head = table_at(memory, (1,), POOL)
    pool = head[0]
    types = table_at(_end(head), (pool.types,), TYPE)
    servers = table_at(_end(types), (pool.servers,), SERVER)
    pairs = table_at(_end(servers), (pool.types, pool.servers), PAIR)
    constraints = table_at(_end(pairs), (pool.constraints,), CONSTRAINT)
    accounts = table_at(_end(constraints), (pool.constraints, pool.servers), ACCOUNT)
    paces = table_at(_end(accounts), (pool.constraints, pool.servers, MAX_PACES), PACE)
    costs = table_at(_end(paces), (pool.budgets, pool.types, pool.servers), COST)
    return State(pool, types, servers, pairs, constraints, accounts, paces, costs)


@inlined
def _end(table: Table) -> Any:
    return np.int64(table.ctypes.data) + table.size * table.itemsize
