"""State is kept by name over restarts, changes of configuration and later releases."""

import json
from dataclasses import replace

import numpy as np
import pytest

from streamer.policy import Adaptive, Paper, Policy, assess, read
from tests.limits import kinds
from tests.policy.world import BOTH, REWARDS, World, example, example_balance, load, per_server, pool, rule


def adopted(policy, problem):
    successor = Policy(problem, 99)
    successor.adopt(policy.layout(), policy.memory)
    return successor


def trained(settings=None):
    world = World(example(settings))
    world.run_example(3000)
    return world


@pytest.mark.parametrize("settings", BOTH)
def test_the_same_problem_is_restored_bit_for_bit(settings):
    policy = trained(settings).policy
    np.testing.assert_array_equal(adopted(policy, example(settings)).memory, policy.memory)


def test_types_servers_and_constraints_may_be_added_removed_and_reordered():
    capacity, share = rule(kinds.CAPACITY, 2), rule(kinds.MIN_SHARE, 0.1)
    world = World(pool("ab", "wxyz", share, capacity, rule(kinds.BUDGET, 9, cost=1)))
    world.run(1000, [2, 3])
    world.policy.teach_cost(2, 1, 3, 100, 700)
    world.policy.set_available(3, False)
    budgets = rule(kinds.BUDGET, 1, cost=5, name="new"), rule(kinds.BUDGET, 9, cost=1)
    successor = adopted(world.policy, pool("cb", "znx", capacity, *budgets))

    old, new = read(world.policy), read(successor)
    np.testing.assert_array_equal(new.estimate[1, [0, 2]], old.estimate[1, [3, 1]])
    assert np.isnan(new.estimate[0]).all() and np.isnan(new.estimate[:, 1]).all()
    np.testing.assert_allclose(new.balance[[0, 2]][:, [0, 2]], old.balance[[1, 2]][:, [3, 1]])
    assert new.available.tolist() == [False, True, True]
    assert successor.expected_costs(1, 0) == pytest.approx((5, 7), rel=0.01)
    assert assess(successor).regret == pytest.approx(assess(world.policy).regret)


def test_a_shared_budget_outlives_its_first_server():
    budget = rule(kinds.BUDGET, 1, cost=2, shared=True)
    policy = Policy(pool(1, "abc", budget), 0)
    policy.grant(0, per_server(1000, 0, 0), 100)
    policy.split(np.array([30]))
    for servers in ("cb", "cba"):
        successor = adopted(policy, pool(1, servers, budget))
        successor.advance(500)
        assert read(successor).balance[0, 0] == pytest.approx(60 - 1000 - 501)
        assert read(successor).bound.sum() == 1


def test_a_limit_from_an_event_stays_until_the_configured_one_changes():
    policy = Policy(pool(1, 2, rule(kinds.CAPACITY, [5, 5])), 0)
    policy.set_limit(0, per_server(1, 2))
    assert read(adopted(policy, pool(1, 2, rule(kinds.CAPACITY, [5, 8])))).limit.tolist() == [[1, 8]]


def test_a_constraint_that_changes_its_kind_starts_afresh():
    policy = Policy(pool(1, 1, rule(kinds.CAPACITY, 1, name="x")), 0)
    policy.split(np.array([50]))
    assert read(adopted(policy, pool(1, 1, rule(kinds.BUDGET, 3, name="x")))).balance.tolist() == [[-3]]


@pytest.mark.parametrize(("before", "after"), [(Paper(10_000), Adaptive(2000)), (Adaptive(), Paper(10_000))])
def test_a_change_of_policy_keeps_estimates_books_and_prices(before, after):
    world = trained(before)
    old = read(world.policy)
    world.policy = adopted(world.policy, example(after))
    new = read(world.policy)
    for field in ("estimate", "low", "balance", "price"):
        np.testing.assert_allclose(getattr(new, field), getattr(old, field), atol=1e-9)
    assert example_balance(world.run_example(2000))[:, 0].max() < 60


def test_a_server_added_to_an_old_pool_is_tried_but_not_flooded():
    world = World(pool(1, 2, rule(kinds.CAPACITY, 60)), [[0.5, 0.4]])
    world.run(10_000, [100])
    world.policy = adopted(world.policy, pool(1, 3, rule(kinds.CAPACITY, 60)))
    world.rewards, world.history = np.array([[0.5, 0.4, 0.9]]), world.history[-1:]
    world.history[0] = np.zeros((1, 5), int)
    excess = np.cumsum(load(world.run(200, [100]))[:, 2] - 60)
    assert np.abs(excess).max() < 200


def test_the_layout_alone_finds_any_value_and_fields_may_come_and_go():
    policy = trained().policy
    layout, words, kept = json.loads(policy.layout()), policy.memory, []
    for table in layout["tables"]:
        axes = [layout["axes"][axis] for axis in table["axes"]]
        rows = int(np.prod([axis if isinstance(axis, int) else len(axis) for axis in axes]))
        values, words = np.split(words, [rows * len(table["fields"])])
        values = values.reshape(rows, len(table["fields"]))
        if table["name"] == "pairs":  # as if another release had written it
            names = [name for name, _ in table["fields"]]
            assert values[:, names.index("sent")].tolist() == read(policy).sent.ravel().tolist()
            table["fields"][names.index("rise")][0] = "since_dropped"
            table["fields"], values = table["fields"][::-1], values[:, ::-1]
        kept.append(values.ravel())
    assert not words.size

    successor = Policy(example(), 0)
    successor.adopt(json.dumps(layout).encode(), np.concatenate(kept))
    np.testing.assert_array_equal(read(successor).estimate, read(policy).estimate)
    np.testing.assert_array_equal(read(successor).balance, read(policy).balance)


@pytest.mark.parametrize("settings", BOTH)
def test_rescaled_rewards_keep_what_was_learnt(settings):
    world = World(replace(pool(2, 4), settings=settings), REWARDS, noise=0.01)
    world.run(2000, [2, 2])
    before = read(world.policy).estimate
    world.policy.rescale(1, -0.5)
    np.testing.assert_allclose(read(world.policy).estimate, 1 - before / 2)
    assert world.policy.explain(0, 2).estimate > world.policy.explain(0, 1).estimate


def test_a_job_in_a_large_pool_changes_few_words_and_so_does_a_slot():
    problem = pool(
        100, 200, rule(kinds.CAPACITY, 1), rule(kinds.MIN_SHARE, 0.001), rule(kinds.BUDGET, 2, cost=1)
    )
    world = World(problem, np.full((100, 200), 0.5))
    world.run(20, np.full(100, 50))
    changed = []
    for _ in range(21):
        before = world.policy.memory.copy()
        world.reward(7, world.policy.place(7), 1)
        changed.append((world.policy.memory != before).sum())
    assert np.median(changed) < 40
    world.policy.advance(1)
    assert (world.policy.memory != before).sum() < 20 * 3 * 200


def test_a_pool_whose_servers_are_all_replaced_goes_on_learning():
    old = World(pool(1, ["a", "b"]), [[0.3, 0.7]])
    old.run(50, [10])
    new = World(pool(1, ["c", "d"]), [[0.3, 0.7]])
    new.policy.adopt(old.policy.layout(), old.policy.memory)
    for _ in range(20):  # before either has reported
        new.policy.advance(1)
        assert new.policy.place(0) >= 0
    assert new.run(200, [10])[-100:, 0].mean(axis=0)[1] > 9
