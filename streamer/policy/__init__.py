"""Which server gets a job, in numbers only: what it will earn, less what its limits charge."""

from streamer.policy.allocation import LIMIT_REACHED, NEVER, NO_ELIGIBLE_SERVER
from streamer.policy.findings import Effect, Trouble, effects_of, has_feedback_stopped, trouble_of
from streamer.policy.learning import values
from streamer.policy.memory.learning_records import BASELINE, POLICY
from streamer.policy.memory.tables import Counts, Mask, Memory
from streamer.policy.optimum import fluid
from streamer.policy.optimum.assessment import Assessment, assess
from streamer.policy.optimum.regret import ClosedPeriod
from streamer.policy.policy import EVERY_SERVER, Charges, Draw, Policy, compile_kernels
from streamer.policy.prices.conflicts import conflicts
from streamer.policy.problem import Adaptive, Constraint, Feature, Floats, Paper, Problem, Rollout
from streamer.policy.reading import Reading, read
from streamer.policy.reports.intake import REPORTED
from streamer.policy.rollout.lift import Gain, Unknown, measure_lift

__all__ = [
    "BASELINE",
    "EVERY_SERVER",
    "LIMIT_REACHED",
    "NEVER",
    "NO_ELIGIBLE_SERVER",
    "POLICY",
    "REPORTED",
    "Adaptive",
    "Assessment",
    "Charges",
    "ClosedPeriod",
    "Constraint",
    "Counts",
    "Draw",
    "Effect",
    "Feature",
    "Floats",
    "Gain",
    "Mask",
    "Memory",
    "Paper",
    "Policy",
    "Problem",
    "Reading",
    "Rollout",
    "Trouble",
    "Unknown",
    "assess",
    "compile_kernels",
    "conflicts",
    "effects_of",
    "fluid",
    "has_feedback_stopped",
    "measure_lift",
    "read",
    "trouble_of",
    "values",
]
