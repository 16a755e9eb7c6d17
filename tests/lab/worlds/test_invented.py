from streamer.config import parse_config
from streamer.lab import invent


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
