"""What is learnt from rewards and costs, and what is forgotten."""

import numpy as np
import pytest

from streamer.policy import Adaptive, Policy, read
from tests.limits import kinds
from tests.policy.world import BOTH, REWARDS, World, example, pool, rule, shares


@pytest.mark.parametrize("noise", [None, 0.02])
@pytest.mark.parametrize("seed", range(5))
def test_a_neglected_server_that_becomes_the_best_is_found_within_three_memories(seed, noise):
    memory = 20_000
    world = World(pool(1, 3, settings=Adaptive(memory)), [[0.6, 0.5, 0.05]], seed, noise)
    assert shares(world.run(5 * memory // 100, [100]))[2] < 0.005
    world.rewards[0, 2] = 0.8
    world.run(3 * memory // 100, [100])
    assert shares(world.run(20, [100]))[2] > 0.9


def test_a_server_that_turns_bad_is_left_long_before_its_good_record_fades():
    world = World(pool(1, 2), [[0.8, 0.6]])
    world.run(10_000, [10])
    world.rewards[0, 0] = 0.3
    assert world.run(300, [10])[:, 0, 0].sum() < 300


@pytest.mark.parametrize(("rewards", "noise"), [(REWARDS, 0.05), (0.9 + REWARDS / 10, 0.01), (REWARDS, 0)])
def test_rewards_with_little_noise_are_learnt_faster_than_coin_flips(rewards, noise):
    def regret(noise):
        worlds = [World(pool(2, 4), rewards, seed, noise) for seed in range(8)]
        return np.mean([world.regret(world.run(1000, [2, 2])) for world in worlds])

    assert regret(noise) < 0.8 * regret(None)


def test_outliers_among_steady_rewards_are_not_taken_for_a_change():
    policy, random = Policy(pool(1, 1), 0), np.random.default_rng(0)
    for reward in np.where(random.random(50_000) < 0.005, 0, random.normal(0.9, 0.005, 50_000)):
        policy.teach(0, 0, 1, reward, reward**2)
    assert policy.state.pairs["weight"][0, 0] > 49_000


def test_while_feedback_is_late_exploration_does_not_herd():
    policy = Policy(pool(1, 4), 0)
    assert np.bincount([policy.place(0) for _ in range(400)]).min() > 90


@pytest.mark.parametrize("settings", BOTH)
def test_teaching_steers_the_first_job_and_charges_nothing(settings):
    policy = Policy(example(settings), 0)
    before = read(policy)
    for server, mean in enumerate([0.2, 0.3, 0.9, 0.1]):
        policy.teach(0, server, 1000, 1000 * mean, 1000 * mean)
    policy.teach_cost(2, 0, 2, 1000, 1500)
    after = read(policy)
    np.testing.assert_array_equal(after.balance, before.balance)
    assert not after.sent.any() and not after.rewards_seen.any()
    assert policy.place(0) == 2
    assert policy.expected_costs(0, 2) == pytest.approx((1.5,), rel=1e-3)


def test_reported_costs_replace_the_guess_and_correct_the_charge():
    policy = Policy(pool(1, 1, rule(kinds.CAPACITY, 5), rule(kinds.BUDGET, 0, cost=2)), 0)
    for _ in range(20):
        policy.place(0)
        (charged,) = policy.expected_costs(0, 0)
        policy.report_cost(1, 0, 0, 1, 7, charged)
    assert read(policy).balance[1, 0] == pytest.approx(140)
    assert policy.expected_costs(0, 0) == pytest.approx((7,), rel=0.01)


def test_a_pair_with_no_guess_and_no_report_is_expected_to_cost_what_others_do():
    policy = Policy(pool(2, 2, rule(kinds.BUDGET, 1)), 0)
    assert policy.expected_costs(1, 1) == (0,)
    policy.teach_cost(0, 0, 0, 10, 30)
    assert policy.expected_costs(1, 1) == pytest.approx((3,))


@pytest.mark.parametrize("first", [[1e7], [0, 0, 0], [1e-9, 1e-9, 1e-9], [2, 2, 1e7]])
def test_odd_first_costs_neither_make_ordinary_ones_look_wild_nor_last(first):
    policy = Policy(pool(1, 2, rule(kinds.BUDGET, 1)), 0)
    for cost in first:
        policy.teach_cost(0, 0, 0, 1, cost)
    for _ in range(40):
        assert policy.usual_cost(0) == 0 or policy.usual_cost(0) > 1
        policy.teach_cost(0, 0, 1, 1, 2)
    assert policy.usual_cost(0) == pytest.approx(2, rel=0.2)
    assert policy.expected_costs(0, 0)[0] < 2.1


@pytest.mark.parametrize(("rewards", "successes", "tries"), [([0.95, 0.92], 4, 7), ([0.8, 0.7], 9, 20)])
def test_the_best_server_is_soon_tried_again_after_a_very_unlucky_start(rewards, successes, tries):
    to_the_worse = []
    for seed in range(8):
        world = World(pool(1, 2), [rewards], seed)
        world.policy.teach(0, 0, tries, successes, successes)
        to_the_worse.append(world.run(2000, [10])[:, 0, 1].sum())
    assert np.median(to_the_worse) < 6000  # of 20,000 jobs
