"""The policies, in numbers only: estimates, constraints and their prices, allocation, the fluid optimum."""

from streamer.policy.allocation import LIMIT_REACHED, NO_ELIGIBLE_SERVER
from streamer.policy.assessment import Assessment, assess
from streamer.policy.conflicts import conflicts
from streamer.policy.policy import Explanation, Policy, compile_kernels, new_policy
from streamer.policy.problem import Adaptive, Constraint, Floats, Kind, Paper, Problem
from streamer.policy.reading import Reading, read
from streamer.policy.regret import ClosedPeriod

__all__ = [
    "LIMIT_REACHED",
    "NO_ELIGIBLE_SERVER",
    "Adaptive",
    "Assessment",
    "ClosedPeriod",
    "Constraint",
    "Explanation",
    "Floats",
    "Kind",
    "Paper",
    "Policy",
    "Problem",
    "Reading",
    "assess",
    "compile_kernels",
    "conflicts",
    "new_policy",
    "read",
]
