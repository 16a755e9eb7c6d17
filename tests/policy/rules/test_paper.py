"""The paper's policy is its Algorithm 1."""

import math

import numpy as np
import pytest

from streamer.policy import Paper, Policy, read
from tests.limits import kinds
from tests.policy.world import BUDGET, CAPACITY, COST, SHARE, World, example, example_balance, pool, rule


@pytest.mark.parametrize("index", ["ucb", "moss"])
def test_every_decision_and_queue_follows_algorithm_1(index):
    horizon = 1500
    policy, random = Policy(example(Paper(horizon, index=index)), 0), np.random.default_rng(0)
    weights = np.stack([np.ones((2, 4)), -np.ones((2, 4)), COST])
    queues, seen, total = np.zeros((3, 4)), np.zeros((2, 4)), np.zeros((2, 4))
    for counts in random.geometric([1, 0.5], (horizon, 2)):
        n = np.maximum(seen, 1)
        exploration = math.log(horizon) if index == "ucb" else 2 * np.maximum(np.log(horizon / (4 * n)), 0)
        optimistic = np.where(seen, total / n + np.sqrt(exploration / n), np.inf)
        weight = 2 * math.sqrt(horizon) * optimistic - (weights * queues[:, None]).sum(axis=0)

        sent = policy.split(counts)[:, :4]
        for type, server in enumerate(sent.argmax(axis=1)):
            assert sent[type, server] == counts[type]
            assert weight[type, server] == pytest.approx(weight[type].max())
            reward = random.binomial(counts[type], 0.2 + 0.15 * server)
            policy.learn(type, server, counts[type], reward, reward)
            seen[type, server] += counts[type]
            total[type, server] += reward
        policy.advance(1)

        excess = (weights * sent).sum(axis=1) - [CAPACITY, -SHARE * counts.sum(), BUDGET]
        queues = np.maximum(queues + excess + 0.5 / math.sqrt(horizon), 0)
        np.testing.assert_allclose(read(policy).queue, queues, atol=1e-9)


def test_the_papers_example_gives_the_papers_figures():
    worlds = [World(example(Paper(10_000)), seed=seed) for seed in range(12)]
    runs = [world.run_example() for world in worlds]
    assert np.mean([w.regret(sent) for w, sent in zip(worlds, runs, strict=True)]) == pytest.approx(
        323, rel=0.08
    )
    assert -5 < np.mean([example_balance(sent)[-1, 0] for sent in runs], axis=0).max() < 20


def test_ties_fall_uniformly_and_the_same_way_for_a_whole_slot():
    policy, chosen = Policy(pool(1, 4, settings=Paper(100)), 3), []
    for _ in range(4000):
        (server,) = {policy.place(0) for _ in range(3)}
        chosen.append(server)
        policy.advance(1)
    np.testing.assert_allclose(np.bincount(chosen), 1000, rtol=0.1)


def test_without_a_horizon_it_starts_at_1024_and_doubles():
    policy = Policy(pool(1, 1, settings=Paper()), 0)
    policy.teach(0, 0, 1, 0.5, 0.25)
    for slots, horizon in [(1023, 1024), (1, 2048), (1023, 2048), (1, 4096), (5000, 8192)]:
        policy.advance(slots)
        assert policy.explain(0, 0).bonus == pytest.approx(math.sqrt(math.log(horizon)))


def test_empty_slots_count_one_by_one_or_as_a_gap_alike():
    problem = pool(1, 2, rule(kinds.CAPACITY, [0.5, 2]), rule(kinds.MIN_SHARE, 0.3), settings=Paper(400))
    stepped, leapt = Policy(problem, 0), Policy(problem, 0)
    for policy in (stepped, leapt):
        policy.book(0, 0, 100)
    for _ in range(50):
        stepped.advance(1)
    leapt.advance(50)
    np.testing.assert_allclose(read(leapt).queue, read(stepped).queue)
    np.testing.assert_allclose(read(leapt).balance, read(stepped).balance)
