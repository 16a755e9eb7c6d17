"""Hard limits, sums of money, maximum shares, outages and eligibility."""

import numpy as np
import pytest

from streamer.policy import LIMIT_REACHED, NO_ELIGIBLE_SERVER, Policy, read
from tests.limits import kinds
from tests.policy.world import BOTH, CAPACITY, World, backlog, example, load, per_server, pool, rule, shares

both_policies = pytest.mark.parametrize("settings", BOTH, ids=["adaptive", "paper"])
DEAR_AND_CHEAP = [[0.9, 0.4]]


def test_prices_steer_clear_of_a_hard_capacity():
    worlds = [World(example(max_excess=20), seed=seed) for seed in range(6)]
    runs = [world.run_example() for world in worlds]
    assert max(backlog(load(sent), CAPACITY).max() for sent in runs) <= 20
    assert sum(sent[:, :, LIMIT_REACHED].sum() for sent in runs) < 0.001 * np.sum(runs)
    assert np.mean([world.regret(sent) for world, sent in zip(worlds, runs, strict=True)]) < 100


def test_prices_make_a_hard_budget_last_so_that_few_jobs_are_turned_away():
    world = World(pool(1, 2, rule(kinds.BUDGET, 20, cost=[5, 1], max_excess=0, shared=True)), DEAR_AND_CHEAP)
    sent = world.run(3000, [10])
    assert np.cumsum(load(sent) @ [5, 1] - 20).max() <= 0
    assert sent[:, :, LIMIT_REACHED].sum() < 0.001 * sent.sum()
    assert world.regret(sent) < 0.005 * sent.sum()


@both_policies
def test_jobs_go_to_the_next_best_server_and_then_nowhere(settings):
    policy = Policy(pool(1, 2, rule(kinds.CAPACITY, [2, 3], max_excess=1), settings=settings), 0)
    assert policy.split(np.array([10])).tolist() == [[3, 4, 3, 0]]
    assert policy.place(0) == LIMIT_REACHED
    policy.advance(1)
    assert policy.split(np.array([10])).tolist() == [[2, 3, 5, 0]]


@both_policies
def test_jobs_in_flight_count_against_a_hard_budget(settings):
    policy = Policy(
        pool(1, 2, rule(kinds.BUDGET, 0, cost=0.1, max_excess=0, shared=True), settings=settings), 0
    )
    policy.grant(0, per_server(1, 0), None)
    assert [policy.place(0) >= 0 for _ in range(11)] == [True] * 10 + [False]


@both_policies
def test_unassigned_jobs_earn_no_share(settings):
    problem = pool(1, 2, rule(kinds.MIN_SHARE, 0.5), rule(kinds.CAPACITY, 1, max_excess=0), settings=settings)
    policy = Policy(problem, 0)
    policy.split(np.array([100]))
    assert policy.place(0, np.zeros(2, bool)) == NO_ELIGIBLE_SERVER
    assert read(policy).balance[0].tolist() == [0, 0]


@both_policies
def test_a_shared_budget_binds_the_total(settings):
    problem = pool(1, 2, rule(kinds.BUDGET, 2, cost=[3, 1], shared=True), settings=settings)
    world = World(problem, DEAR_AND_CHEAP)
    spend = load(world.run(5000, [1])) @ [3, 1]
    assert spend.mean() == pytest.approx(2, rel=0.02)
    assert read(world.policy).balance.tolist() == [[pytest.approx(spend.sum() - 10_000), 0]]


@both_policies
def test_a_lump_sum_keeps_until_it_is_spent(settings):
    world = World(pool(1, 2, rule(kinds.BUDGET, [0, np.nan], cost=1), settings=settings), DEAR_AND_CHEAP)
    world.policy.grant(0, per_server(5000, 0), None)
    world.policy.advance(2000)
    assert load(world.run(2000, [2]))[:, 0].sum() > 3700
    assert read(world.policy).backlog[0, 0] == 0
    world.run(4000, [2])
    assert load(np.array(world.history))[:, 0].sum() == pytest.approx(5000, rel=0.03)


@both_policies
def test_a_negative_sum_takes_back_what_was_granted(settings):
    world = World(pool(1, 2, rule(kinds.BUDGET, [0, np.nan], cost=1), settings=settings), DEAR_AND_CHEAP)
    world.policy.grant(0, per_server(9000, 0), None)
    world.run(100, [2])
    world.policy.grant(0, per_server(-6000, 0), None)
    world.run(5000, [2])
    assert load(np.array(world.history))[:, 0].sum() == pytest.approx(3000, rel=0.05)


@both_policies
@pytest.mark.parametrize("max_excess", [np.inf, 0])
@pytest.mark.parametrize("slots_before", [1, 3000])
def test_a_paced_sum_is_used_up_evenly(settings, max_excess, slots_before):
    budget = rule(kinds.BUDGET, 0, cost=[3, 0], max_excess=max_excess, shared=True)
    world = World(pool(1, 2, budget, settings=settings), DEAR_AND_CHEAP)
    owed = 3 * load(world.run(slots_before, [5]))[:, 0].sum()
    world.policy.grant(0, per_server(9000, 0), 1800)
    spent = np.cumsum(3 * load(world.run(1800, [5]))[:, 0]) / 9000
    assert 0.97 <= spent[-1] + owed / 9000 <= 1.03
    assert np.abs(spent - np.linspace(0, 1, 1800)).max() < 0.06


@pytest.mark.parametrize("sums", [3, 30])
def test_overlapping_paced_sums_are_granted_in_full_and_never_early(sums):
    policy = Policy(pool(1, 1, rule(kinds.BUDGET, 0, cost=1)), 0)
    lengths = 100 + 37 * np.arange(sums)
    for length in lengths:
        policy.grant(0, per_server(1000), int(length))
    slots = 1
    for gap in (1, 120, 30, 10**12):
        policy.advance(gap)
        slots += gap
        granted, due = -read(policy).balance[0, 0], (1000 * np.minimum(slots / lengths, 1)).sum()
        assert due * (1 - 1e-9 if sums == 3 or gap > 1000 else 0.7) <= granted <= due * (1 + 1e-9)


@both_policies
def test_a_maximum_share_caps_the_best_server(settings):
    world = World(pool(1, 3, rule(kinds.MAX_SHARE, 0.45), settings=settings), [[0.9, 0.6, 0.1]])
    np.testing.assert_allclose(shares(world.run(5000, [3])), [0.45, 0.45, 0.1], atol=0.015)


@both_policies
def test_a_server_that_is_out_gets_nothing_earns_nothing_and_is_not_flooded_on_return(settings):
    problem = pool(1, 3, rule(kinds.CAPACITY, [2, 6, 6]), rule(kinds.MIN_SHARE, 0.2), settings=settings)
    world = World(problem, [[0.9, 0.5, 0.4]])
    world.run(2000, [6])
    world.policy.set_available(0, False)
    before = read(world.policy).balance[:, 0]
    assert not load(world.run(3000, [6]))[:, 0].any()
    np.testing.assert_allclose(read(world.policy).balance[:, 0], before)
    world.policy.set_available(0, True)
    assert backlog(load(world.run(1000, [6]))[:, 0], 2).max() < 50


@both_policies
def test_eligibility_is_never_overridden_by_a_share(settings):
    policy = Policy(pool(1, 3, rule(kinds.MIN_SHARE, [0.9, 0, 0]), settings=settings), 0)
    eligible = np.array([False, True, True])
    for _ in range(200):
        assert policy.split(np.array([20]), eligible)[0, 1:3].sum() == 20
        policy.advance(1)
    for server in (1, 2):
        policy.set_available(server, False)
    assert policy.split(np.array([20]), eligible)[0, NO_ELIGIBLE_SERVER] == 20
    assert policy.place(0) == 0


@both_policies
def test_a_job_served_elsewhere_is_charged_there(settings):
    moved, direct = Policy(example(settings), 0), Policy(example(settings), 0)
    moved.book(1, 0, 5)
    moved.move(1, 0, 3, 5, moved.expected_costs(1, 0))
    direct.book(1, 3, 5)
    np.testing.assert_allclose(read(moved).balance, read(direct).balance)
    np.testing.assert_array_equal(read(moved).sent, read(direct).sent)


def test_a_limit_event_binds_a_server_that_had_none():
    world = World(pool(1, 2, rule(kinds.CAPACITY, [np.nan, 10])), DEAR_AND_CHEAP)
    world.run(1000, [4])
    world.policy.set_limit(0, per_server(1, np.nan))
    assert load(world.run(2000, [4]))[:, 0].mean() == pytest.approx(1, abs=0.03)
