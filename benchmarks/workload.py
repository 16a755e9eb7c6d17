"""The pools that the benchmarks run: every one has a capacity, a minimum share and a budget."""

import json

import numpy as np

MEANS = np.array([[0.5, 0.6, 0.1, 0.2], [0.2, 0.6, 0.5, 0.2]])  # the paper's example


def pool_text(
    name: str = "main", types: int = 2, servers: int = 4, volume: float = 300, timeout: int = 600
) -> str:
    """`volume` is jobs a slot. The limits leave a tenth to spare, so they bind on the good servers."""
    return f"""
[pools.{name}]
job_types = {json.dumps([f"t{i}" for i in range(types)])}
servers = {json.dumps([f"s{j}" for j in range(servers)])}
reward_timeout_slots = {timeout}
constraints.load = {{ kind = "capacity", limit = {1.1 * volume / servers} }}
constraints.fair = {{ kind = "min_share", share = {0.8 / servers} }}
constraints.spend = {{ kind = "budget", limit = {3.3 * volume / servers}, cost = 3 }}
"""


def coin_flips(count: int, means: np.ndarray = MEANS) -> list[list[list[float]]]:
    """Rewards by type and server, drawn beforehand so that no contender pays for them."""
    return (np.random.default_rng(1).random((*means.shape, count)) < means[..., None]).astype(float).tolist()
