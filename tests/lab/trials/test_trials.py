"""Trials through the real dispatcher, on worlds small enough to score by hand."""

import numpy as np
import pytest

from streamer.lab import compare
from streamer.lab.trials.contenders import POLICIES
from streamer.lab.trials.results import estimate
from streamer.lab.trials.runner import new_trial
from streamer.lab.trials.score import score
from streamer.policy import read

# East is better at both types, and much better at small jobs.
STEADY = """
slots = 1000
arrivals.law = "constant"
arrivals.rate = 1
rewards.mean = { small = { east = 0.9, west = 0.1 }, big = { east = 0.6, west = 0.4 } }
"""
ONE_EACH = 'constraints.load = { kind = "capacity", limit = 1 }\n'
OUTAGE = """
[[events]]
slot = 200
kind = "server"
server = "east"
available = false
[[events]]
slot = 300
kind = "server"
server = "east"
available = true
"""


def summary_of(world, policy, trials=1):
    return compare(world, [policy], range(trials), cores=1).results[policy]


def test_round_robin_loses_what_arithmetic_says(make_world):
    summary = summary_of(make_world(STEADY, ONE_EACH), "round-robin")
    assert summary.reward.mean == pytest.approx(0.5)
    assert summary.regret.end.mean == pytest.approx(1000 * (1.3 - 1.0))
    assert summary.violation.end.mean == 0


def test_round_robin_follows_capacity(make_world):
    world = make_world(STEADY, 'constraints.load = { kind = "capacity", limit = { east = 3, west = 1 } }')
    assert summary_of(world, "round-robin").reward.mean == pytest.approx(0.75 * 0.75 + 0.25 * 0.25)


def test_ucb_buys_reward_with_violation_and_the_default_policy_does_not(make_world):
    results = compare(make_world(STEADY, ONE_EACH), ["ucb", "adaptive"], range(3), cores=1).results
    assert results["ucb"].regret.end.mean < -100
    assert results["ucb"].violation.end.mean > 700
    assert results["ucb"].balances["load"].server == "east"
    assert abs(results["adaptive"].regret.end.mean) < 40
    assert results["adaptive"].violation.end.mean < 20


def test_explore_then_commit_keeps_one_routing_after_exploring(make_world):
    world = make_world(STEADY + "rewards.deviation = 0", ONE_EACH)
    sent = np.reshape(new_trial(world, "explore-then-commit", 0).play().sent, (-1, 4))
    exploring = sent[:, 0] < 4 * np.log(1000)
    assert {(job_type, server) for _, job_type, server, _ in sent[exploring]} == set(np.ndindex(2, 2))
    assert {(job_type, server) for _, job_type, server, _ in sent[~exploring]} == {(0, 0), (1, 1)}


@pytest.mark.parametrize("policy", POLICIES)
def test_outages_and_eligibility_hold_and_stranded_jobs_are_counted(make_world, policy):
    world = make_world(STEADY + 'arrivals.restricted = [{ type = "big", eligible = ["east"] }]' + OUTAGE)
    history = new_trial(world, policy, 0).play()
    slot, job_type, server, _ = np.reshape(history.sent, (-1, 4)).T
    assert set(server[(slot >= 200) & (slot < 300)]) == {1}
    assert set(server[job_type == 1]) == {0}
    result = score(world, history)
    assert (result.assigned, result.unassigned) == (1900, 100)
    assert result.regret[-1] == pytest.approx(900 * 1.5 + 100 * 0.1 - result.earned)


@pytest.mark.parametrize("policy", ["adaptive", "paper"])
def test_the_scored_balances_equal_the_dispatchers_own_books(make_world, policy):
    config = """
    constraints.load = { kind = "capacity", limit = { east = 1.5 } }
    constraints.floor = { kind = "min_share", share = 0.2 }
    constraints.ceiling = { kind = "max_share", share = { east = 0.7 } }
    constraints.spend = { kind = "budget", limit = 1, shared = true }
    constraints.power = { kind = "budget", limit = 2, cost = { small = 1, big = 3 } }
    """
    scenario = """
    slots = 400
    arrivals = { rate = 1, one_by_one = true, restricted = [{ type = "big", eligible = [], share = 0.1 }] }
    rewards.mean = 0.5
    costs.spend = { mean = { small = 1, big = { east = 4, west = 2 } }, variation = 0.5 }
    events = [
        { slot = 0, kind = "budget", constraint = "spend", add = 90, every = 100 },
        { slot = 10, kind = "budget", constraint = "power", add.west = 50, over_slots = 500 },
        { slot = 90, kind = "budget", constraint = "load", add.east = 20, over_slots = 40 },
        { slot = 100, kind = "server", server = "east", available = false },
        { slot = 150, kind = "server", server = "east", available = true },
        { slot = 200, kind = "budget", constraint = "load", limit.west = 0.9 },
    ]
    """
    trial = new_trial(make_world(scenario, config), policy, 0)
    balance = score(trial.world, trial.play()).balance[-1]
    books = read(trial.dispatcher.pools["main"].policy).accounts
    names, servers = list(trial.world.pool.constraints), trial.world.pool.servers
    booked = np.full(balance.shape, np.nan)
    for (name, server), account in books.items():
        booked[names.index(name), servers.index(server) if server else 0] = account.balance
    np.testing.assert_allclose(balance, booked, atol=1e-6)


def test_jobs_past_a_hard_limit_are_counted_as_unassigned(make_world):
    world = make_world(STEADY, 'constraints.load = { kind = "capacity", limit = 0.5, max_excess = 5 }')
    summary = summary_of(world, "adaptive")
    assert summary.peak.mean <= 5
    assert summary.unassigned.mean == pytest.approx(0.5, abs=0.01)
    assert "From 0s to 16.7m no routing met every constraint" in summary.notes[0]


def test_continuous_rewards_where_lower_is_better(make_world):
    scenario = "slots = 2000\narrivals.rate = 1\n[rewards]\ndeviation = 30\n"
    scenario += "mean = { small = { east = 100, west = 300 }, big = { east = 300, west = 100 } }"
    trial = new_trial(make_world(scenario, "reward_range = [1000, 0]"), "adaptive", 0)
    trial.play()
    best = trial.dispatcher.pools["main"].policy.model.servers[0].route(0)
    mean = best.total / best.weight
    assert (mean, (best.squares / best.weight - mean**2) ** 0.5) == pytest.approx((0.9, 0.03), abs=0.005)
    summary = summary_of(trial.world, "adaptive")
    assert 100 < summary.reward.mean < 110
    assert summary.score.mean == pytest.approx(1 - summary.reward.mean / 1000)


def test_feedback_is_delayed_and_lost(make_world):
    world = make_world(STEADY + "feedback = { delay = 50, loss = 0.3 }", "reward_timeout_slots = 50")
    trial = new_trial(world, "paper", 0)
    trial.play()
    seen = trial.dispatcher.inspect()["main"]["rewards"]
    assert seen / 2000 == pytest.approx(0.7 * (1 - 1 / np.e), abs=0.04)
    assert "after the pool's reward_timeout" in summary_of(world, "paper").notes[0]


def test_the_number_of_cores_changes_no_result(make_world):
    world = make_world(STEADY, ONE_EACH)
    one, two = (compare(world, ["paper", "ucb"], range(10), cores).results for cores in (1, 2))
    for policy in one:
        assert one[policy].regret.end == two[policy].regret.end


@pytest.mark.parametrize(("trials", "student"), [(2, 12.706), (6, 2.571), (20, 2.093), (500, 1.965)])
def test_intervals_follow_students_t(trials, student):
    samples = np.arange(trials)
    assert estimate(samples).margin == pytest.approx(student * samples.std(ddof=1) / trials**0.5, rel=0.005)
