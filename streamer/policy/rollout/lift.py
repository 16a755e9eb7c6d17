"""The policy's reward for each job less the baseline's, from the jobs whose reports have had time to come."""

import math
from typing import Literal, NamedTuple

import numpy as np

from streamer.policy.memory.learning_records import ALL, BASELINE, GOOD, POLICY
from streamer.policy.memory.tables import Mask, State, Table
from streamer.policy.problem import Floats

_Z = 1.96
_RIPE = 0.98  # of each server's rewards, and of its shortfalls
_PATIENCE = 3  # times the usual delay, before it is believed that no report is slower
_FEWEST = 30  # rewards on each side
_UNKNOWN = 0.02  # of a side's jobs that may have no evidence; the interval widens by as much
_LEANING = 4.5  # standard errors

Obstacle = Literal["too_few", "too_early", "untried", "unreported", "leaning"]


class Gain(NamedTuple):
    value: float
    margin: float  # half of the 95% interval
    baseline: float  # its reward for each job


class Unknown(NamedTuple):
    obstacle: Obstacle
    about: int = 0  # a server; for "leaning", a feature


class _Mean(NamedTuple):
    value: float
    variance: float
    unknown: float


def measure_lift(state: State) -> Gain | Unknown:
    pool, in_shadow = state.pool, not state.pool["share"]
    if state.sendings["jobs"][BASELINE:, : pool["cohorts"]].sum(axis=(1, 2)).min() < _FEWEST:
        return Unknown("too_few")
    if in_shadow and (obstacle := _shadow_obstacle(state)):
        return obstacle
    is_ripe = _ripe_cohorts(state)
    if not is_ripe.any():
        return Unknown("too_early")
    sendings = state.sendings[:, : pool["cohorts"]][:, is_ripe]
    sides = []
    for arm in (BASELINE, POLICY):
        jobs, reports = (sendings[arm][field].sum(axis=0) for field in ("jobs", "reports"))
        if reports.sum() < _FEWEST:
            return Unknown("too_few")
        if pool["missing"] >= 0 and not sendings["jobs"][arm, 0].any():  # its reports may only be slow
            reports = reports * (sendings[ALL]["reports"].sum(axis=0) > 0)
        unreported = jobs * (reports < 1)
        if unreported.sum() > _UNKNOWN * jobs.sum():
            return Unknown("unreported", int(unreported.argmax()))
        sides.append(_mean(sendings[arm], jobs, reports))
    baseline, policy = sides
    if in_shadow:
        untried = float(sendings[POLICY]["untried"].sum() / sendings[POLICY]["jobs"].sum())
        return Gain(policy.value, _Z * math.sqrt(policy.variance) + policy.unknown + untried, baseline.value)
    margin = _Z * math.sqrt(policy.variance + baseline.variance) + policy.unknown + baseline.unknown
    return Gain(policy.value - baseline.value, margin, baseline.value)


def _mean(sendings: Table, jobs: Floats, reports: Floats) -> _Mean:
    """Server by server, since one may be reported on far more often than another."""
    count, parts, heard = jobs.sum(), jobs / jobs.sum(), np.maximum(reports, 1)
    predicted = sendings["predicted"].sum() / count
    spread = max(sendings["predicted_squares"].sum() / count - predicted**2, 0)
    surprises = sendings["surprise"].sum(axis=0) / heard
    # One report's worth of a coin's variance keeps a few like rewards from looking certain.
    variances = (
        np.maximum(sendings["surprise_squares"].sum(axis=0) - heard * surprises**2, 0) + 0.25
    ) / heard
    spread += float(parts @ (surprises - parts @ surprises) ** 2)
    variance = spread / count + parts**2 @ (variances / heard)
    return _Mean(float(predicted + parts @ surprises), float(variance), float(parts[reports < 1].sum()))


def _ripe_cohorts(state: State) -> Mask:
    """Old enough that quick reports do not outnumber slow ones."""
    pool = state.pool
    ages = pool["tick"] - state.cohorts["last"][: pool["cohorts"]]
    brought = state.delays["mass"].cumsum(axis=2)
    bins = int((brought < _RIPE * brought[:, :, -1:]).sum(axis=2).max())
    slots = bins + 1 if bins < 4 else 2 ** ((bins + 1) // 2) * (1 + (bins + 1) % 2 / 2)
    has_waited = pool["tick"] - pool["first_tick"] >= _PATIENCE * slots and brought[:, GOOD].any()
    is_ripe: Mask = (ages >= slots) & has_waited if bins or not brought[:, GOOD].any() else ages >= 0
    is_ripe[0] = state.sendings["jobs"][BASELINE, 0].any()
    return is_ripe


def _shadow_obstacle(state: State) -> Unknown | None:
    sendings = state.sendings[POLICY, : state.pool["cohorts"]]
    untried = sendings["untried"].sum(axis=0)
    if untried.sum() > _UNKNOWN * sendings["jobs"].sum():
        is_early = untried.sum() < _FEWEST * len(state.types) and state.pairs["baseline_sent"].any()
        return Unknown("too_few") if is_early else Unknown("untried", int(untried.argmax()))
    for feature, leanings in enumerate(state.leanings):
        jobs = np.maximum(leanings["jobs"], 1)
        lean = np.abs(leanings["total"] - leanings["jobs"] * leanings["total"].sum() / jobs.sum())
        if (lean > _LEANING * np.sqrt(jobs / 12)).any():
            return Unknown("leaning", feature)
    return None
