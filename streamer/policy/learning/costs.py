"""What a job is expected to cost, learnt from reports.

An expected cost changes only here, never while jobs are placed, so every job of a split is charged alike.
"""

import math

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.tables import Record, State

_WINDOW = 1000.0  # reports that a mean rests on, so that it follows a change of prices
_DRIFT = 0.1  # the pairs that know nothing better follow the budget's mean cost in steps of this size
_ESTABLISHED = 20.0  # reports above zero before they say what is usual
_WILD = 10_000.0  # times the other reports
_CAUTION = 0.6  # of what a job costs when it costs anything: the least that a hard budget sets aside


@inlined
def learn_cost(state: State, constraint: int, type: int, server: int, count: float, total: float) -> None:
    """Where a job has a size, `count` is in usual jobs and the cost is for each unit."""
    rule = state.constraints[constraint]
    cost = state.costs[rule.budget, type, server]
    if rule.usual_cost:  # one wrong price moves the estimate little, and a run of new ones moves it fast
        usual = max(cost.expected, _typical(rule, cost), rule.usual_cost)
        total = min(total, count * usual * (4 + math.sqrt(cost.reports + count)))
    _add_reports(cost, count, total)
    if total > 0:
        cost.paid_reports = min(cost.paid_reports, _WINDOW) + count
        cost.paid += (total - count * cost.paid) / cost.paid_reports
        cost.paid_squares += (total**2 / count - count * cost.paid_squares) / cost.paid_reports
    _expect(state, constraint, type, server)
    if total > 0:
        is_early = rule.reports < _ESTABLISHED
        _add_reports(rule, count, total)
        if is_early and not (rule.guess or rule.has_dropped):
            _drop_wild_report(state, constraint, type * state.pool.servers + server, count, total)
        if is_early or abs(rule.mean - rule.assumed_cost) > _DRIFT * rule.assumed_cost:
            refresh_costs(state, constraint)


@kernel
def refresh_costs(state: State, constraint: int) -> None:
    """Work out every expected cost of a budget."""
    rule = state.constraints[constraint]
    rule.assumed_cost = rule.mean if rule.reports else rule.guess
    rule.usual_cost = max(rule.guess, rule.mean if rule.guess or rule.reports >= _ESTABLISHED else 0.0)
    for type in range(state.pool.types):
        for server in range(state.pool.servers):
            _expect(state, constraint, type, server)
    state.pool.settle_at = state.pool.jobs


@inlined
def _add_reports(record: Record, count: float, total: float) -> None:
    record.reports = min(record.reports, _WINDOW) + count
    record.mean = (
        max(record.mean + (total - count * record.mean) / record.reports, 0.0) if record.reports else 0.0
    )


@inlined
def _typical(rule: Record, cost: Record) -> float:
    """The cost that most of the money goes on. Free jobs, such as cache hits, say nothing about it."""
    guess = cost.guess if cost.guess >= 0 else rule.assumed_cost
    trust = 1 / (1 + (cost.paid_reports / _ESTABLISHED) ** 2)
    paid = trust * guess + cost.paid_reports * cost.paid
    return float((trust * guess**2 + cost.paid_reports * cost.paid_squares) / paid) if paid > 0 else 0.0


@inlined
def _expect(state: State, constraint: int, type: int, server: int) -> None:
    rule = state.constraints[constraint]
    cost = state.costs[rule.budget, type, server]
    # The first guess soon gives way, but one report of 0 does not make a server look free.
    guess = cost.guess if cost.guess >= 0 else rule.assumed_cost
    cost.expected = cost.mean + (guess - cost.mean) / (1 + cost.reports**2)
    if state.accounts[constraint, 0 if rule.shared else server].max_excess >= 0:
        cost.expected = max(cost.expected, _CAUTION * _typical(rule, cost))


@kernel
def _drop_wild_report(state: State, constraint: int, pair: int, count: float, total: float) -> None:
    """With no guess to check the first reports, the dearest is unlearnt if the others show it to be wild."""
    rule = state.constraints[constraint]
    if total > rule.dearest_total:
        rule.dearest_pair, rule.dearest_count, rule.dearest_total = pair, count, total
    others = rule.reports - rule.dearest_count
    others_total = max(rule.mean * rule.reports - rule.dearest_total, 0.0)
    if others and rule.dearest_total * others > _WILD * others_total * rule.dearest_count:
        rule.reports, rule.mean, rule.has_dropped = others, others_total / others, 1
        type, server = divmod(rule.dearest_pair, state.pool.servers)
        cost = state.costs[rule.budget, type, server]
        cost.reports = cost.mean = cost.paid_reports = cost.paid = cost.paid_squares = 0.0
        for holder in range(state.pool.servers):
            state.accounts[constraint, holder].charges = state.accounts[constraint, holder].charge_squares = (
                0.0
            )
