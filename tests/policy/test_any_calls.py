"""Whatever the calls: jobs are conserved, hard limits and eligibility hold, and the state stays finite."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.policy import Adaptive, Paper, Policy, assess, read
from tests.limits import kinds
from tests.policy.world import pool, rule

seeded = settings(max_examples=250, derandomize=True, deadline=None, database=None)
POLICIES = st.sampled_from([Adaptive(), Adaptive(memory=10, overshoot=0.01), Paper(), Paper(1, index="moss")])
AMOUNTS = [0, 1e-300, 1e-9, 0.3, 1, 7, 1e6, 1e15]
COUNTS = [0, 1, 1, 3, 50, 20_000]
GAPS = [1, 1, 1, 2, 1000, 10**12]


def odd_problem(random, policy):
    types, servers = int(random.integers(1, 4)), int(random.integers(1, 4))
    rules = []
    for place in range(random.integers(5)):
        kind = (kinds.CAPACITY, kinds.MIN_SHARE, kinds.MAX_SHARE, kinds.BUDGET)[random.integers(4)]
        shared = bool(kind == kinds.BUDGET and random.integers(2))
        limits = [0, 0.3, 1] if kind in (kinds.MIN_SHARE, kinds.MAX_SHARE) else AMOUNTS
        limit = random.choice(limits) if shared else random.choice([*limits, np.nan], servers)
        cost = random.choice([*AMOUNTS, np.nan], (types, servers))
        max_excess = random.choice([np.inf, np.inf, 0, 5, 1e15])
        rules.append(rule(kind, limit, cost=cost, max_excess=max_excess, shared=shared, name=str(place)))
    return pool(types, servers, *rules, settings=policy)


def odd_call(random, policy):
    problem = policy.problem
    types, servers = len(problem.types), len(problem.servers)
    type, server, count = random.integers(types), random.integers(servers), random.choice(COUNTS)
    reward = random.choice([0, 1e-12, 0.5, 1])
    calls = [
        lambda: policy.advance(random.choice(GAPS)),
        lambda: policy.place(type, random.random(servers) < 0.7),
        lambda: policy.split(random.choice(COUNTS, types)),
        lambda: policy.learn(type, server, count, count * reward, count * reward**2),
        lambda: policy.teach(type, server, count, count * reward, count * reward),
        lambda: policy.time_out(type, server, count),
        lambda: policy.move(type, server, random.integers(servers), 1, policy.expected_costs(type, server)),
        lambda: policy.set_available(server, random.random() < 0.6),
        lambda: policy.rescale(*[(1, -1), (-4, 10), (0, 0.01)][random.integers(3)]),
    ]
    for place, constraint in enumerate(problem.constraints):
        amounts, over = random.choice(AMOUNTS, servers), [None, 1, 9, 10**12][random.integers(4)]
        if constraint.kind in (kinds.CAPACITY, kinds.BUDGET):
            calls.append(lambda k=place, a=amounts, o=over: policy.grant(k, a * random.choice([1, -1]), o))
            calls.append(lambda k=place, a=amounts: policy.set_limit(k, a))
        if constraint.kind == kinds.BUDGET:
            calls.append(
                lambda k=place, a=amounts: policy.report_cost(k, type, server, count, count * a[0], a[-1])
            )
    calls[random.integers(len(calls))]()


@seeded
@given(st.integers(0, 2**32), POLICIES, POLICIES)
def test_no_calls_leave_anything_but_finite_numbers(seed, first, second):
    random = np.random.default_rng(seed)
    policy = Policy(odd_problem(random, first), seed)
    for step in range(80):
        if step == 50:
            old, policy = policy, Policy(odd_problem(random, second), seed)
            policy.adopt(old.layout(), old.memory)
        odd_call(random, policy)
        assert np.isfinite(np.concatenate([_floats(table) for table in policy.state])).all()
    reading, assessment = read(policy), assess(policy)
    estimate, bonus, prices = policy.explain(0, 0)
    for values in (
        *reading._replace(estimate=0),
        assessment.regret,
        assessment.worth,
        estimate,
        bonus,
        prices,
    ):
        assert np.isfinite(values).all()


def _floats(table):
    is_float = [kind == "<f8" for _, kind in table.dtype.descr]
    return table.reshape(-1).view(np.float64).reshape(-1, len(is_float))[:, is_float].ravel()


@seeded
@given(st.integers(0, 2**32), POLICIES)
def test_no_calls_break_a_hard_limit_or_send_a_job_where_it_may_not_go(seed, policy_settings):
    random = np.random.default_rng(seed)
    limit, cost = random.integers(0, 20, 3) / 4, random.integers(1, 12, (2, 3)) / 4
    hard_capacity, hard_budget, granted = random.integers(0, 6, 3).tolist()
    policy = Policy(
        pool(
            2,
            3,
            rule(kinds.CAPACITY, limit, max_excess=hard_capacity),
            rule(kinds.BUDGET, granted, cost=cost, max_excess=hard_budget, shared=True),
            rule(kinds.MIN_SHARE, 0.3),
            settings=policy_settings,
        ),
        seed,
    )
    up, work, overspend = np.ones(3, bool), np.zeros(3), -granted
    for action in random.integers(8, size=120):
        if action == 0:
            slots = int(random.choice([1, 1, 5]))
            policy.advance(slots)
            work, overspend = np.maximum(work - slots * limit * up, 0), overspend - slots * granted
        elif action == 1:
            server = random.integers(3)
            up[server] = random.random() < 0.7
            policy.set_available(server, up[server])
        elif action == 2:
            limit = random.integers(0, 20, 3) / 4
            policy.set_limit(0, limit)
        elif action == 3:
            amount = int(random.integers(-10, 40))
            policy.grant(1, np.array([amount, 0.0, 0.0]), None)
            overspend -= amount
        else:
            counts, eligible = random.choice([0, 1, 4, 500], 2), random.random(3) < 0.8
            result = policy.split(counts, eligible)
            sent = result[:, :3]
            work, overspend = work + sent.sum(axis=0), overspend + (sent * cost).sum()
            np.testing.assert_array_equal(result.sum(axis=1), counts)
            assert not sent[:, ~(up & eligible)].any()
            assert (work - limit <= hard_capacity)[sent.any(axis=0)].all()
            assert overspend <= hard_budget or not sent.any()
            # And none is turned away while a server has room for it.
            has_room = up & eligible & (work + 1 - limit <= hard_capacity) & (overspend + cost <= hard_budget)
            assert not (result[:, 3:].any(axis=1) & has_room.any(axis=1)).any()
