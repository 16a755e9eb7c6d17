"""Rewards as log-odds, the scale on which the effects of a type, a server and a feature add up."""

import math

from streamer.policy.memory.jit import inlined


@inlined
def inside(mean: float) -> float:
    return min(max(mean, 1e-9), 1 - 1e-9)


@inlined
def log_odds(mean: float) -> float:
    return math.log(inside(mean) / (1 - inside(mean)))


@inlined
def mean_at(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -20.0), 20.0)))


@inlined
def shifted(mean: float, offset: float) -> float:
    return mean_at(log_odds(mean) + offset) if offset else mean


@inlined
def upper_bound(mean: float, width: float) -> float:
    """Wilson's, where `width` is z squared over the number of coin flips."""
    return (mean + width / 2 + math.sqrt(width * (mean * (1 - mean) + width / 4))) / (1 + width)


@inlined
def unexplained(pull: float, precision: float) -> float:
    """The variance by which a prior must widen for evidence that is both ample and far from it."""
    return max(pull**2 - 6 * (precision + 3), 0.0) / (precision + 1e-9) ** 2
