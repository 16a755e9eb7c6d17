"""The ways into compiled code. Each takes the address of the policy's memory; `Policy` documents them."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba import boolean, float64, int64

from streamer.policy import allocation, slots
from streamer.policy.learning import costs
from streamer.policy.memory.jit import compile_entry
from streamer.policy.memory.tables import Address, Counts, Mask, Table, view
from streamer.policy.prices import accounts
from streamer.policy.problem import Floats
from streamer.policy.rules import steps

_ARGUMENTS = {
    Mask: boolean[::1],
    Counts: int64[::1],
    Floats: float64[::1],
    Table: int64[:, ::1],
    bool: boolean,
    int: int64,
    float: float64,
}
_ENTRIES: list[Callable[..., Any]] = []
entry = _ENTRIES.append


@cache
def compiled() -> SimpleNamespace:
    """Every entry by name, compiled for the types in its annotations."""
    functions = {}
    for function in _ENTRIES:
        hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
        functions[function.__name__] = compile_entry(function, *(_ARGUMENTS[hint] for hint in hints))
    return SimpleNamespace(**functions)


@entry
def prepare(memory: Address) -> None:
    """Work out all that follows from the configuration and what has been learnt."""
    state = view(memory)
    for constraint in range(state.pool.constraints):
        if state.constraints[constraint].budget >= 0:
            costs.refresh_costs(state, constraint)
        for server in range(state.pool.servers):
            slots.follow_allowance(state, constraint, server)
    steps.prepare(state)


@entry
def advance(memory: Address, count: float) -> None:
    slots.advance(view(memory), count)


@entry
def place(memory: Address, type: int, eligible: Mask) -> int:
    return allocation.place(view(memory), type, eligible)


@entry
def split(memory: Address, counts: Counts, eligible: Mask, result: Table) -> None:
    allocation.split(view(memory), counts, eligible, result)


@entry
def book(memory: Address, type: int, server: int, count: int) -> None:
    allocation.book(view(memory), type, server, count)


@entry
def learn(
    memory: Address, type: int, server: int, count: int, total: float, squares: float, own: bool
) -> None:
    state = view(memory)
    pair = state.pairs[type, server]
    if own:
        pair.pending = max(pair.pending - count, 0)
        pair.rewards_seen += count
        pair.reward_sum += total
    steps.observe(state, type, server, count, total, squares)


@entry
def forget(memory: Address, type: int, server: int, count: int) -> None:
    pair = view(memory).pairs[type, server]
    pair.pending = max(pair.pending - count, 0)


@entry
def learn_cost(
    memory: Address,
    constraint: int,
    type: int,
    server: int,
    count: int,
    total: float,
    charged: float,
    own: bool,
) -> None:
    state = view(memory)
    account = accounts.account_of(state, constraint, server)
    if count > 0:
        costs.learn_cost(state, constraint, type, server, count, total)
    if own and account.bound:
        account.used += total - count * charged
        change = count * (accounts.weight_of(state, constraint, type, server) - charged)
        steps.after_repricing(state, constraint, server, change)


@entry
def move(memory: Address, type: int, source: int, target: int, count: int, paid: Floats) -> None:
    state = view(memory)
    for server, moved in ((source, -count), (target, count)):
        pair = state.pairs[type, server]
        pair.sent += moved
        pair.pending = max(pair.pending + moved, 0)
        for constraint in range(state.pool.constraints):
            rule, account = state.constraints[constraint], accounts.account_of(state, constraint, server)
            if account.bound:
                is_refund = rule.budget >= 0 and moved < 0
                weight = (
                    paid[rule.budget] if is_refund else accounts.weight_of(state, constraint, type, server)
                )
                account.used += moved * weight


@entry
def grant(memory: Address, constraint: int, server: int, amount: float, over_slots: float) -> None:
    state = view(memory)
    account = state.accounts[constraint, server]
    if over_slots:
        accounts.add_pace(account, state.paces[constraint, server], amount, over_slots)
        slots.follow_allowance(state, constraint, server)
    else:
        account.extra += amount
        account.reserve = max(account.reserve + amount, 0.0)


@entry
def set_limit(memory: Address, constraint: int, server: int, limit: float) -> None:
    state = view(memory)
    account = state.accounts[constraint, server]
    newly_bound = not account.bound
    account.bound, account.limit = 1, limit
    slots.follow_allowance(state, constraint, server)
    if newly_bound:
        # For the regret estimate: the period's earlier jobs were allowed.
        for type in range(state.pool.types):
            pair = state.pairs[type, server]
            weight = accounts.weight_of(state, constraint, type, server)
            account.period_granted -= weight * (pair.sent - pair.period_sent)


@entry
def set_available(memory: Address, server: int, available: bool) -> None:
    state = view(memory)
    if available != bool(state.servers[server].out):
        return
    state.servers[server].out = not available
    for type in range(state.pool.types):
        jobs = state.types[type].jobs
        state.pairs[type, server].barred += jobs if available else -jobs
    for constraint in range(state.pool.constraints):
        slots.follow_allowance(state, constraint, server)
    state.pool.changes += 1


@entry
def explain(memory: Address, type: int, server: int, prices: Floats) -> tuple[float, float]:
    state = view(memory)
    for constraint in range(state.pool.constraints):
        prices[constraint] = steps.price(state, constraint, type, server, allocation.progress_of(state, 1))
    return steps.belief(state, type, server)
