import random

import pytest

from streamer.config import parse_config
from streamer.lab import Producers, invent


def test_invented_world_follows_the_configuration():
    pool = parse_config("""
        [pools.p]
        job_types = ["a", "b", "c"]
        servers = ["x", "y"]
        reward_range = [5, 0]
        constraints.load = { kind = "capacity", limit = 50 }
        constraints.spend = { kind = "budget", limit = 9, cost = { a = 2, b = { x = 3 } } }
    """).pools["p"]

    (period,), (again,) = invent("p", pool).periods, invent("p", pool).periods

    assert period.scores.tolist() == again.scores.tolist()
    assert (period.scores[:, 1] > period.scores[:, 0]).any()
    assert period.weights[1].tolist() == [[2, 2], [3, 1], [1, 1]]
    assert 50 < period.rates.sum() < 100


def test_invented_traffic_has_what_any_limit_or_rollout_needs():
    pool = parse_config("""
        [pools.p]
        servers = ["x", "y"]
        features = { tokens = "number", country = "category" }
        rollout.share = 0.5
        constraints.open = { kind = "in_flight", limit = 50 }
        constraints.rate = { kind = "capacity", window = "1m", per = "tokens", limit = 300_000 }
    """).pools["p"]
    world = invent("p", pool)

    job = Producers(world, random.Random(0)).job(0, 0)

    assert (job["features"].keys(), job["baseline"] in pool.servers) == (pool.features.keys(), True)
    assert world.periods[0].rates.sum() == pytest.approx(0.7 * 2 * 300_000 / 500 / 60)
