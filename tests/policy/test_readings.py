"""What an operator is shown: balances, estimates, explanations, regret, feasibility and conflicts."""

import numpy as np
import pytest

from streamer.policy import Policy, assess, conflicts, fluid, read
from tests.limits import kinds
from tests.policy.world import (
    BOTH,
    RATES,
    REWARDS,
    World,
    best_rate,
    example,
    example_balance,
    per_server,
    pool,
    rule,
)

both_policies = pytest.mark.parametrize("settings", BOTH, ids=["adaptive", "paper"])


def run_and_bank(world, slots, rates):
    """As the worker does, on its timer."""
    for _ in range(slots // 100):
        world.run(100, rates)
        if closed := assess(world.policy).closed:
            world.policy.close_period(closed)
    return np.array(world.history[-slots:])


def test_the_fluid_optimum_of_the_papers_example_and_its_shadow_prices():
    best = fluid.solve(RATES, REWARDS, *fluid.constraints_of(example(), 3))
    assert best.value == pytest.approx(1.3725)
    np.testing.assert_allclose(best.worth, [[0.1, 0, 0, 0], [0, 0, 0, 0], [0, 0.1, 0.075, 0]], atol=1e-9)
    assert best_rate(example(volume=1e-9, money=1e15), RATES * 1e-9, REWARDS) == pytest.approx(1.3725e-9)
    assert fluid.solve(RATES * 2, REWARDS, *fluid.constraints_of(example(), 6)) is None


@both_policies
def test_the_balance_is_the_sum_worked_out_from_the_assignments(settings):
    world = World(example(settings))
    sent = world.run_example(2000)
    np.testing.assert_allclose(read(world.policy).balance, example_balance(sent)[-1], atol=1e-6)
    np.testing.assert_array_equal(read(world.policy).sent, sent.sum(axis=0)[:, :4])


@both_policies
def test_estimated_regret_is_within_15_per_cent_of_the_true_one(settings):
    worlds = [World(example(settings), seed=seed) for seed in range(24)]
    true = np.mean([world.regret(world.run_example()) for world in worlds])
    assert np.mean([assess(world.policy).regret for world in worlds]) == pytest.approx(true, rel=0.15)


def test_regret_stays_meaningful_when_limits_and_rewards_change():
    world = World(example(volume=10))
    true = world.regret(run_and_bank(world, 1000, RATES * 10))
    world.rewards = world.rewards[::-1]
    true += world.regret(run_and_bank(world, 1000, RATES * 10))
    roomy = example(volume=20)
    for constraint in (0, 2):
        world.policy.set_limit(constraint, roomy.constraints[constraint].limit)
    true += world.regret(run_and_bank(world, 1000, RATES * 10), roomy)
    assert assess(world.policy).regret == pytest.approx(true, abs=0.005 * np.sum(world.history))


def test_jobs_that_could_not_go_to_the_best_server_add_no_regret():
    world = World(pool(1, 2), [[0.9, 0.2]])
    world.run(200, [5])
    before = assess(world.policy).regret
    world.reward(0, 1, int(world.policy.split(np.array([1000]), np.array([False, True]))[0, 1]))
    world.policy.set_available(0, False)
    world.run(200, [5])
    assert assess(world.policy).regret == pytest.approx(before, abs=3)


def test_a_period_is_banked_once():
    world = World(example())
    world.run_example(1000)
    world.policy.set_limit(0, per_server(1, 1, 1, 1))
    assessment = assess(world.policy)
    for _ in range(2):
        world.policy.close_period(assessment.closed)
    assert assess(world.policy).regret == pytest.approx(assessment.regret)
    assert assess(world.policy).closed is None


@pytest.mark.parametrize("volume", [0.02, 1, 300])
def test_noise_at_full_capacity_does_not_flap_feasibility(volume):
    world = World(pool(2, 2, rule(kinds.CAPACITY, volume)), np.full((2, 2), 0.5), seed=1)
    for _ in range(300):
        world.run(10, [volume, volume])
        assert assess(world.policy).feasible


def test_an_outage_that_leaves_too_little_capacity_is_infeasible_at_once():
    world = World(example(volume=10))
    world.run(200, RATES * 10)
    world.policy.set_available(1, False)
    assert not assess(world.policy).feasible


def test_shadow_prices_name_the_limit_that_costs_most():
    world = World(pool(1, 3, rule(kinds.CAPACITY, [1, 2, 9])), [[0.9, 0.6, 0.3]])
    world.run(5000, [6])
    np.testing.assert_allclose(assess(world.policy).worth, [[0.6, 0.3, 0]], atol=0.03)
    np.testing.assert_allclose(read(world.policy).price, [[0.6, 0.3, 0]], atol=0.05)
    np.testing.assert_allclose(read(world.policy).routing, [[1 / 6, 2 / 6, 3 / 6]], atol=0.05)


@pytest.mark.parametrize("noise", [None, 0.05])
def test_intervals_cover_the_truth_95_times_in_100(noise):
    world = World(pool(20, 50), np.full((20, 50), 0.3), noise=noise)
    assert np.isnan(read(world.policy).estimate).all()
    for type, server in np.ndindex(20, 50):
        world.reward(type, server, 1000)
    reading = read(world.policy)
    assert ((reading.low < 0.3) & (reading.high > 0.3)).mean() == pytest.approx(0.95, abs=0.025)


@both_policies
def test_the_explanation_adds_up_to_the_decision_and_changes_nothing(settings):
    world, agreed = World(example(settings)), 0
    world.run_example(500)
    for _ in range(300):
        world.run_example(1)
        before = world.policy.memory.copy()
        parts = [world.policy.explain(1, server) for server in range(4)]
        np.testing.assert_array_equal(world.policy.memory, before)
        scores = [part.estimate + part.bonus - sum(part.prices) for part in parts]
        agreed += scores[world.policy.place(1)] > max(scores) - 1e-9
    assert agreed >= 295  # now and then a job first refreshes the indexes


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ([rule(kinds.MIN_SHARE, 0.6, name="fair")], ["'fair'", "1.2"]),
        ([rule(kinds.MAX_SHARE, 0.4, name="cap")], ["'cap'", "0.8"]),
        (
            [rule(kinds.MIN_SHARE, [0.7, 0], name="a"), rule(kinds.MIN_SHARE, [0, 0.7], name="b")],
            ["'a' and 'b'"],
        ),
        (
            [rule(kinds.MIN_SHARE, [0.4, 0], name="a"), rule(kinds.MAX_SHARE, [0.3, 1], name="b")],
            ["s0", "'a'", "'b'"],
        ),
        (
            [rule(kinds.MIN_SHARE, 0.1, name="a"), rule(kinds.CAPACITY, [5, 0], name="b")],
            ["s1", "'a'", "'b'"],
        ),
        ([rule(kinds.CAPACITY, [0.5, 1], max_excess=0, name="load")], ["s0", "'load'"]),
    ],
)
def test_conflicts_are_named(rules, named):
    (sentence,) = conflicts(pool(1, 2, *rules))
    assert all(name in sentence for name in named)


def test_constraints_that_only_just_fit_are_no_conflict():
    assert conflicts(example()) == []
    assert (
        conflicts(pool(1, 10, rule(kinds.MIN_SHARE, 0.1), rule(kinds.MAX_SHARE, 0.1), rule(kinds.BUDGET, 0)))
        == []
    )


def test_a_pool_with_no_traffic_is_feasible_and_has_no_regret():
    assessment = assess(Policy(example(), 0))
    assert (assessment.regret, assessment.feasible, assessment.closed) == (0, True, None)
