"""What becomes of jobs after they are sent: the job in hand is rewarded, billed, ends, or never ran."""

from streamer.policy.learning import costs
from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import ALL
from streamer.policy.memory.limit_records import HELD, OWN
from streamer.policy.memory.tables import State
from streamer.policy.prices.accounts import account_of, charge, correct, resize, weight_of
from streamer.policy.problem import Floats
from streamer.policy.reports.intake import TAUGHT
from streamer.policy.rollout import arms
from streamer.policy.rules import steps


@inlined
def learn(
    state: State, type: int, server: int, count: int, total: float, squares: float, age: int, origin: int
) -> None:
    pair = state.pairs[type, server]
    if origin != TAUGHT:
        pair.pending = max(pair.pending - count, 0)
        pair.rewards_seen += count
        pair.reward_sum += total
    if count:
        steps.observe(state, type, server, count, total, squares, age, origin)


@inlined
def forget(state: State, type: int, server: int, count: int, age: int) -> None:
    pair = state.pairs[type, server]
    is_idle = state.job.is_retry or state.pool.tick - age < state.servers[server].since
    pair.pending = max(pair.pending - count, 0)
    pair.idle = max(min(pair.idle - count * is_idle, pair.pending), 0)


@inlined
def _holder(state: State, constraint: int, server: int) -> int:
    """Where the job in hand stands in these books; -1 if it is not in them."""
    return int(state.job.own) if state.constraints[constraint].books == OWN else server


@inlined
def learn_cost(state: State, constraint: int, type: int, server: int, count: int, total: float) -> None:
    rule = state.constraints[constraint]
    usual = (state.features[rule.per].usual or rule.size) if rule.per >= 0 else 1.0
    if rule.is_money and count * rule.size > 0:
        costs.learn_cost(state, constraint, type, server, count * rule.size / usual, total / usual)


@inlined
def bill(state: State, billed: int, type: int, server: int, count: int, total: float, charged: float) -> None:
    for constraint in range(state.pool.constraints):
        rule = state.constraints[constraint]
        if rule.budget != state.constraints[billed].budget or _holder(state, constraint, server) != server:
            continue
        correct(state, constraint, server, rule.sign * (total - count * charged))
        resize(state, constraint, 0, (total - count * charged) * rule.is_share)
        if rule.is_money and rule.per < 0 and account_of(state, constraint, server).bound:
            steps.after_repricing(
                state, constraint, server, count * (weight_of(state, constraint, type, server) - charged)
            )


@kernel
def give_back(state: State, type: int, server: int, count: int, paid: Floats, places: bool) -> None:
    """Free the jobs' places, or else refund all but those. `paid` is for each job."""
    for constraint in range(state.pool.constraints):
        rule, holder = state.constraints[constraint], _holder(state, constraint, server)
        if holder >= 0 and (rule.span == HELD) == places:
            is_known = rule.budget >= 0 and holder == server
            weight = rule.sign * paid[rule.budget] if is_known else weight_of(state, constraint, type, holder)
            correct(state, constraint, holder, -count * weight)
            resize(state, constraint, -count, -count * (abs(weight) if rule.is_share else rule.size))


@inlined
def recall(
    state: State, type: int, server: int, count: int, paid: Floats, age: int, is_pending: bool
) -> None:
    give_back(state, type, server, count, paid, False)
    state.pairs[type, server].sent -= count
    if is_pending:
        forget(state, type, server, count, age)
        steps.after_recall(state, type, server, count, age)


@inlined
def hand_to(
    state: State, type: int, source: int, target: int, count: int, age: int, is_pending: bool
) -> None:
    """Whatever its hard limits. The jobs are done, so they take no place."""
    for constraint in range(state.pool.constraints):
        holder = _holder(state, constraint, source)
        if holder >= 0 and state.constraints[constraint].span != HELD:
            charge(state, constraint, type, target if holder == source else holder, count)
    pair = state.pairs[type, target]
    pair.sent += count
    if is_pending:
        pair.pending += count
        steps.after_recall(state, type, target, -count, age)


@inlined
def score(state: State, server: int, age: int, count: int, total: float) -> None:
    """Count reported rewards towards the lift."""
    if state.job.arm != ALL and count:
        if state.pool.missing >= 0:
            arms.count_rewards(state, server, age, count, count * state.pool.missing, -1)
        arms.count_rewards(state, server, age, count, total, 1)


@inlined
def drop_from_lift(state: State, server: int, age: int, count: int) -> None:
    """A cancelled job counts as one whose reward is not known."""
    if state.job.arm != ALL and state.pool.missing >= 0:
        arms.count_rewards(state, server, age, count, count * state.pool.missing, -1)
