"""Which server gets a job, in numbers only: what it will earn, less what its limits charge."""

from streamer.policy.allocation import LIMIT_REACHED, NO_ELIGIBLE_SERVER
from streamer.policy.memory.tables import Counts, Mask, Memory
from streamer.policy.optimum import fluid
from streamer.policy.optimum.assessment import Assessment, assess
from streamer.policy.optimum.regret import ClosedPeriod
from streamer.policy.policy import Policy, compile_kernels
from streamer.policy.prices.conflicts import conflicts
from streamer.policy.problem import Adaptive, Constraint, Floats, Paper, Problem
from streamer.policy.reading import Reading, read

__all__ = [
    "LIMIT_REACHED",
    "NO_ELIGIBLE_SERVER",
    "Adaptive",
    "Assessment",
    "ClosedPeriod",
    "Constraint",
    "Counts",
    "Floats",
    "Mask",
    "Memory",
    "Paper",
    "Policy",
    "Problem",
    "Reading",
    "assess",
    "compile_kernels",
    "conflicts",
    "fluid",
    "read",
]
