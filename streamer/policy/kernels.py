"""The ways into compiled code. Each takes the address of the tables' directory; `Policy` documents them."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba import boolean, float64, int64

from streamer.policy import allocation, outcomes, slots
from streamer.policy.learning import costs, keys
from streamer.policy.memory.handle import HANDLE
from streamer.policy.memory.jit import compile_entry, inlined
from streamer.policy.memory.learning_records import MISSING
from streamer.policy.memory.limit_records import OWN, PERIOD
from streamer.policy.memory.tables import Counts, Mask, State, Table
from streamer.policy.prices import accounts, paces, periods
from streamer.policy.problem import Floats
from streamer.policy.rules import steps

_ARGUMENTS = {
    State: HANDLE,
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
def prepare(state: State) -> None:
    """Work out all that follows from the configuration and what has been learnt."""
    for constraint in range(state.pool.constraints):
        rule = state.constraints[constraint]
        if rule.is_money and rule.books != OWN:
            costs.refresh_costs(state, constraint)
        for server in range(state.pool.servers):
            slots.follow_allowance(state, constraint, server)
    steps.prepare(state)


@entry
def advance(state: State, count: float, unpaid: float, is_leap: bool) -> None:
    slots.advance(state, count, unpaid, is_leap)


@entry
def age(state: State, ticks: int) -> None:
    steps.pass_time(state, ticks)


@entry
def set_time(state: State, now: float, date: float, is_leap: bool) -> None:
    slots.set_time(state, now, date, is_leap)


@entry
def begin_period(state: State, constraint: int, begins: float, ends: float) -> None:
    periods.begin(state, constraint, begins, ends)
    slots.follow_period(state, constraint)


@entry
def take_back_time(state: State, now: float) -> None:
    slots.take_back_time(state, now)


@entry
def take_back_slots(state: State) -> None:
    slots.take_back_slots(state)


@entry
def consider(state: State, is_retry: bool, baseline: int, at: float) -> None:
    job = state.job
    job.is_retry, job.baseline, job.at, job.arm, job.own = is_retry, baseline + 1, at, 0, -1
    for constraint in range(state.pool.constraints):
        rule = state.constraints[constraint]
        if rule.per >= 0:
            value = state.values[rule.per]
            is_known = value.tail != MISSING and keys.number_of(value) >= 0
            rule.size = keys.number_of(value) if is_known else state.features[rule.per].usual or 1.0


@entry
def place(state: State, type: int, eligible: Mask, wanted: int) -> int:
    server, state.job.count = allocation.send(state, type, eligible, wanted, wanted)
    return server


@entry
def split(state: State, counts: Counts, eligible: Mask, result: Table) -> None:
    allocation.split(state, counts, eligible, result)


@entry
def misfit(state: State, type: int, eligible: Mask) -> int:
    return allocation.misfit(state, type, eligible)


@entry
def book(state: State, type: int, server: int, count: int) -> None:
    allocation.book(state, type, server, count)


@entry
def learn(
    state: State, type: int, server: int, count: int, total: float, squares: float, age: int, origin: int
) -> None:
    outcomes.learn(state, type, server, count, total, squares, age, origin)


@entry
def score(state: State, server: int, age: int, count: int, total: float) -> None:
    outcomes.score(state, server, age, count, total)


@entry
def forget(state: State, type: int, server: int, count: int, age: int) -> None:
    outcomes.forget(state, type, server, count, age)


@entry
def learn_cost(
    state: State, constraint: int, type: int, server: int, count: int, total: float, charged: float, own: bool
) -> None:
    outcomes.learn_cost(state, constraint, type, server, count, total)
    if own:
        outcomes.bill(state, constraint, type, server, count, total, charged)


@entry
def free(state: State, type: int, server: int, count: int, paid: Floats) -> None:
    outcomes.give_back(state, type, server, count, paid, True)


@entry
def vouch(state: State, server: int, count: int, age: int) -> None:
    steps.after_done(state, server, count, age)


@entry
def move(
    state: State, type: int, source: int, target: int, count: int, paid: Floats, age: int, is_pending: bool
) -> None:
    outcomes.recall(state, type, source, count, paid, age, is_pending)
    if target >= 0:
        outcomes.hand_to(state, type, source, target, count, age, is_pending)
    else:
        outcomes.drop_from_lift(state, source, age, count)


@inlined
def _part(state: State, constraint: int) -> float:
    return float(state.pool.share or 1.0) if state.constraints[constraint].books == OWN else 1.0


@entry
def grant(state: State, constraint: int, server: int, amount: float, over_slots: float) -> None:
    account = state.accounts[constraint, server]
    amount *= _part(state, constraint)
    if state.constraints[constraint].span == PERIOD:
        account.added += amount
    elif over_slots:
        paces.add(account, state.paces[constraint, server], amount, over_slots)
    else:
        account.extra += amount
        account.reserve = max(account.reserve + amount, 0.0)
    slots.follow_allowance(state, constraint, server)


@entry
def set_spent(state: State, constraint: int, server: int, amount: float) -> None:
    state.accounts[constraint, server].held = amount * _part(state, constraint)
    slots.follow_allowance(state, constraint, server)


@entry
def set_limit(state: State, constraint: int, server: int, limit: float) -> None:
    account = state.accounts[constraint, server]
    newly_bound = not account.bound
    account.bound, account.limit = 1, limit * _part(state, constraint)
    slots.follow_allowance(state, constraint, server)
    if newly_bound:
        # For the regret estimate: the period's earlier jobs were allowed.
        for type in range(state.pool.types):
            pair = state.pairs[type, server]
            weight = accounts.weight_of(state, constraint, type, server)
            account.period_granted -= weight * (pair.sent - pair.period_sent)


@entry
def set_available(state: State, server: int, available: bool) -> None:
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
def explain(state: State, type: int, server: int, prices: Floats) -> tuple[float, float]:
    for constraint in range(state.pool.constraints):
        price = steps.price(state, constraint, type, server, allocation.progress_of(state, 1))
        prices[constraint % len(prices)] += price
    return steps.belief(state, type, server)
