"""What a changed configuration does to saved state, beyond carrying it over by name."""

import numpy as np

from streamer.policy.memory.layout import OWN_PREFIX, Axes
from streamer.policy.memory.learning_records import ALL
from streamer.policy.memory.tables import State

_PRICE = ["queue", "gain", "unit", "charges", "charge_squares", "pressure"]


def hand_over_prices(old: State, old_axes: Axes, new: State, new_axes: Axes) -> None:
    """A rollout that begins or ends moves the prices between the real books and the policy's own."""
    before, now = old_axes["constraints"], new_axes["constraints"]
    servers = [
        (old_axes["servers"].index(name), at)
        for at, name in enumerate(new_axes["servers"])
        if name in old_axes["servers"]
    ]
    for place, name in enumerate(now):
        has_begun = name.startswith(OWN_PREFIX) and name not in before
        source = name.removeprefix(OWN_PREFIX) if has_begun else OWN_PREFIX + name
        if source in before and (has_begun or source not in now):
            for was, server in [(0, 0)] if old.constraints["shared"][before.index(source)] else servers:
                for field in _PRICE:
                    new.accounts[field][place, server] = old.accounts[field][before.index(source), was]


def rescale(state: State, offset: float, factor: float) -> None:
    """What was learnt as r is now offset + factor * r."""
    pool, pairs = state.pool, state.pairs
    for evidence, prefix in ((pool, ""), (pairs, ""), (pairs, "kept_")):
        weight, total, squares = (evidence[prefix + field] for field in ("weight", "total", "squares"))
        squares = offset**2 * weight + 2 * offset * factor * total + factor**2 * squares
        evidence[prefix + "total"] = np.clip(offset * weight + factor * total, 0, weight)
        evidence[prefix + "squares"] = np.clip(squares, 0, evidence[prefix + "total"])
    for prefix in ("", "period_"):
        pairs[f"{prefix}reward_sum"] *= factor
        pairs[f"{prefix}reward_sum"] += offset * pairs[f"{prefix}rewards_seen"]
    pool["banked_regret"] *= abs(factor)
    for weights in (state.rows, state.weights, state.retries):  # near enough, and rewards will mend the rest
        weights["pull"] *= np.clip(factor, -1, 1)
    if factor < 0:
        state.delays["mass"] = state.delays["mass"][:, ::-1].copy()
    for field in ("rise", "fall", "run", "run_total", "prior_weight"):
        pairs[field] = 0
    for field in ("quality", "lag", "skew", "fall", "run", "run_total", "run_expected", "slump"):
        state.servers[field] = 0
    pool["rollout"] += 1
    state.sendings[ALL + 1 :] = state.accounts["spent"] = 0
