"""What a job is expected to cost, learnt from reports.

An expected cost changes only here, never while jobs are placed, so every job of a split is charged alike.
"""

from streamer.policy.jit import inlined, kernel
from streamer.policy.state import Record, State

_WINDOW = 1000.0  # reports that a mean rests on, so that it follows a change of prices
_DRIFT = 0.1  # figures that take a pass over many pairs wait for a change of this size


@kernel
def learn_cost(state: State, constraint: int, type: int, server: int, count: int, total: float) -> None:
    rule = state.constraints[constraint]
    cost = state.costs[rule.budget, type, server]
    cost.reports = min(cost.reports, _WINDOW) + count
    cost.mean += (total - count * cost.mean) / cost.reports
    rule.reports = min(rule.reports, _WINDOW) + count
    rule.usual_cost += (total - count * rule.usual_cost) / rule.reports
    _expect(rule, cost)
    if _drifted(rule.usual_cost, rule.assumed_cost):
        rule.assumed_cost = rule.usual_cost
        refresh_costs(state, constraint)
    elif _drifted(cost.expected, cost.in_unit):
        _measure_unit(state, constraint, 0 if rule.shared else server)


@kernel
def refresh_costs(state: State, constraint: int) -> None:
    """Work out every expected cost of a budget, and its units."""
    rule = state.constraints[constraint]
    for type in range(state.pool.types):
        for server in range(state.pool.servers):
            _expect(rule, state.costs[rule.budget, type, server])
    for server in range(1 if rule.shared else state.pool.servers):
        _measure_unit(state, constraint, server)


@inlined
def _expect(rule: Record, cost: Record) -> None:
    # The first guess soon gives way, but one report of 0 does not make a server look free.
    guess = cost.guess if cost.guess >= 0 else rule.assumed_cost
    cost.expected = max(cost.mean + (guess - cost.mean) / (1 + cost.reports**2), 0.0)


@inlined
def _drifted(now: float, before: float) -> bool:
    return abs(now - before) > _DRIFT * before


@kernel
def _measure_unit(state: State, constraint: int, holder: int) -> None:
    rule = state.constraints[constraint]
    servers = state.pool.servers if rule.shared else 1
    total = 0.0
    for type in range(state.pool.types):
        for server in range(holder, holder + servers):
            cost = state.costs[rule.budget, type, server]
            cost.in_unit = cost.expected
            total += cost.expected
    mean = total / (state.pool.types * servers)
    state.accounts[constraint, holder].unit = mean if mean > 1e-30 else 1.0
    state.pool.tuned_at = -1
