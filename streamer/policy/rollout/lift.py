"""The policy's value for each job less the baseline's, from the jobs whose reports have had time to come."""

import math
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.model import Model
from streamer.policy.rollout.cohorts import Cohort, Side, span_of
from streamer.policy.rollout.habits import Habit, Habits
from streamer.policy.rollout.sums import LiftSums
from streamer.policy.rollout.tracks import Track

_RISK = 0.05  # of a wrong answer,
_ONE_LOOK = 1.96  # which is so many standard errors for a single look
_PROOF_FROM = 100.0  # reports: the sequential test is keenest at eight times as many, and wary below
_RIPE = 0.98  # of each server's good reports, and of its bad ones
_PATIENCE = 3  # times the usual delay, before it is believed that no report is slower
_FEWEST = 30  # reports on each side
_FEWEST_CLUSTERS = 20  # on each side
_UNKNOWN = 0.02  # of a side's jobs that may have no evidence; the interval widens by as much
_LEANING = 4.5  # standard errors

Obstacle = Literal["too_few", "few_values", "too_early", "untried", "unreported", "leaning"]
_Floats = NDArray[np.float64]
Proof = Literal["better", "worse"]


class Gain(NamedTuple):
    value: float
    margin: float  # half of the 95% interval
    proven: Proof | None
    baseline: float  # its value for each job


class Unknown(NamedTuple):
    obstacle: Obstacle
    about: str = ""  # a server; for "leaning", a feature


class _SideMean(NamedTuple):
    value: float
    variance: float
    unknown: float  # the most by which jobs with no evidence could move it
    reports: float
    step: float  # the most by which one report could move it


def totals_of(side: Side, field: str, before: float = math.inf) -> dict[str, float]:
    """By server, in an order that does not depend on a restore."""
    return {
        server: sum(getattr(cohort, field) for cohort in cohorts if cohort.first < before)
        for server, cohorts in sorted(side.cohorts.items())
    }


def jobs_of(side: Side) -> float:
    return sum(totals_of(side, "jobs").values())


def measure_lift(model: Model, sums: LiftSums, tracks: list[Track]) -> Gain | Unknown:
    """Of the sum of these tracks."""
    if min(jobs_of(sums.baseline), jobs_of(sums.policy)) < _FEWEST:
        return Unknown("too_few")
    if sums.is_sticky and min(len(sums.baseline.clusters), len(sums.policy.clusters)) < _FEWEST_CLUSTERS:
        return Unknown("few_values")
    if sums.in_shadow and (obstacle := _untried(model, sums) or _leaning(sums.habits)):
        return obstacle
    before = min(_ripe_before(model, track) for track in tracks)
    if not any(totals_of(tracks[0].baseline, "jobs", before).values()):
        return Unknown("too_early")
    if isinstance(baseline := _sum([_mean(model, it, it.baseline, before) for it in tracks]), Unknown):
        return baseline
    if isinstance(policy := _sum([_mean(model, it, it.policy, before) for it in tracks]), Unknown):
        return policy
    sides = [policy] if sums.in_shadow else [policy, baseline]
    value = policy.value if sums.in_shadow else policy.value - baseline.value
    reports = min(side.reports for side in sides)

    def margin(errors: float) -> float:
        # The second term is Wilson's: outcomes so rare that few have been seen make the variance look small.
        variance = sum(it.variance + (errors * it.step / 2) ** 2 for it in sides)
        return errors * math.sqrt(variance) + sum(side.unknown for side in sides)

    proven: Proof | None = None
    if abs(value) > margin(_at_every_look(reports)):
        proven = "better" if value > 0 else "worse"
    return Gain(value, margin(_ONE_LOOK), proven, baseline.value)


def _sum(means: list[_SideMean | Unknown]) -> _SideMean | Unknown:
    """The first has all that was predicted. The surprises of the others may well go together."""
    known = [it for it in means if isinstance(it, _SideMean)]
    if len(known) < len(means):
        return next(it for it in means if isinstance(it, Unknown))
    return _SideMean(
        sum(it.value for it in known),
        known[0].variance + sum(math.sqrt(it.variance) for it in known[1:]) ** 2,
        sum(it.unknown for it in known),
        min(it.reports for it in known),
        sum(it.step for it in known),
    )


def _at_every_look(reports: float) -> float:
    """The standard errors that a mean ever strays by with the chance `_RISK`: Robbins's normal mixture."""
    time = reports / _PROOF_FROM
    return math.sqrt((1 + 1 / time) * math.log((1 + time) / _RISK**2))


def _mean(model: Model, track: Track, side: Side, before: int) -> _SideMean | Unknown:
    """Server by server, since one may be reported on far more often than another."""
    of = {field: np.array([*totals_of(side, field, before).values()], float) for field in Cohort.FIELDS}
    servers, jobs, reports, failures = sorted(side.cohorts), of["jobs"], of["reports"], of["failures"]
    count, heard = jobs.sum(), reports.sum() + failures.sum()
    is_charged = not track.is_of_reward and track.measure is None
    if is_charged:  # a cost that is not reported is as it was charged
        heard, of["untried"] = count, of["untried"] * bool(reports.any())
        of["stake"], of["leverage"] = of["stake"] * (reports >= 1), of["leverage"] * (reports >= 1)
    if min(count, heard) < _FEWEST:
        return Unknown("too_few")
    served = jobs - failures  # failures are all known, while reports are a sample of these
    stakes = of["stake"] * (1 - failures / np.maximum(jobs, 1))
    unknown = stakes * (
        (reports < 1) | np.isin(servers, _yet_to_report(model, side) if track.is_of_reward else [])
    )
    if unknown.sum() > _UNKNOWN * of["stake"].sum():
        worst = int(unknown.argmax())
        return Unknown("unreported", servers[worst]) if jobs[worst] else Unknown("too_few")

    reports, failed = np.maximum(reports, 1), np.maximum(failures, 1)
    surprise, fall = of["surprise"] / reports, of["failure_surprise"] / failed
    surprises = served * surprise + of["failure_surprise"]
    # Which jobs the side got and where they went, which of them failed, and what the reports happened to say.
    # Jobs that are decided together, or fail together, are one draw.
    by_draw = _scatter(count, of["predicted"].sum(), of["predicted_squares"].sum())
    by_draw += _scatter(count, surprises.sum(), (surprises**2 / np.maximum(jobs, 1)).sum())
    by_failure = _scatter(failed, of["failure_surprise"], of["failure_squares"])
    by_failure += failures * served / np.maximum(jobs, 1) * (fall - surprise) ** 2
    # One report's worth of a coin's variance keeps a few like ones from looking certain.
    by_report = served**2 * _scatter(reports, of["surprise"], of["surprise_squares"]) + (stakes / 2) ** 2
    variance = (
        by_draw * of["lots"].sum() / count
        + (by_failure * of["failure_lots"] / failed + by_report / reports**2).sum()
    )
    # Declined jobs are taken out of both sums again, and rounding may leave a trace of just one.
    reach = np.divide(of["leverage"], of["stake"], out=np.zeros_like(jobs), where=of["stake"] > 0)
    steps = reach * np.maximum(served / reports, 1) * (unknown == 0)
    return _SideMean(
        float((of["predicted"].sum() + surprises.sum()) / count),
        float(max(variance / count**2, _between_clusters(side, is_charged) / heard)),
        float((unknown.sum() + of["untried"].sum()) / count),
        float(heard),
        float(steps.max() / count),
    )


def _between_clusters(side: Side, is_charged: bool) -> float:
    """The variance of the side's mean by the jackknife over its clusters, times the jobs that were heard of.

    Clusters hold young jobs too, and may not hold the first ones, so the caller scales it to its own.
    """
    fields = "jobs", "predicted", "reports", "surprise", "failures", "failure_surprise"
    rows = [[getattr(sums, field) for field in fields] for _, sums in sorted(side.clusters.items())]
    if len(rows) < _FEWEST_CLUSTERS:
        return 0.0
    whole = np.sum(rows, axis=0)
    jobs, predicted, reports, surprise, failures, fall = (whole - rows).T  # without each in turn
    means = (predicted + fall + (jobs - failures) * surprise / np.maximum(reports, 1)) / np.maximum(jobs, 1)
    return float(len(rows) * means.var() * (whole[0] if is_charged else whole[2] + whole[4]))


def _scatter(count: _Floats, total: _Floats, squares: _Floats) -> _Floats:
    """The sum of the squares of the distances from the mean."""
    return np.maximum(squares - total**2 / count, 0.0)


def _yet_to_report(model: Model, side: Side) -> list[str]:
    """Servers whose jobs count as the `missing_reward`, though their reports may only be slow."""
    timed_out = totals_of(side, "jobs", model.tick - model.settings.timeout)
    if model.settings.missing_reward < 0 or any(timed_out.values()):
        return []
    return [server.name for server in model.servers if not model.reward.delays[server.index].reports]


def _ripe_before(model: Model, track: Track) -> int:
    """Jobs sent before this tick are old enough that quick reports do not outnumber slow ones."""
    timeout = model.settings.timeout
    age = _age_for_rewards(model) if track.is_of_reward else _age_for(model, track)
    return span_of(model.tick + 1 - min(age, timeout + 1), model.tick, timeout)


def _age_for(model: Model, track: Track) -> int:
    """That of its slowest report."""
    cohorts = [it for side in (track.baseline, track.policy) for of in side.cohorts.values() for it in of]
    if not (slowest := int(max((it.slowest for it in cohorts), default=0))):
        return 0 if track.measure is None else model.settings.timeout + 1
    watched = model.tick - min(it.first for it in cohorts)
    return slowest - 1 if watched >= _PATIENCE * (slowest - 1) else model.settings.timeout + 1


def _age_for_rewards(model: Model) -> int:
    place = 0
    for outcome in (model.reward, model.served) if model.has_failures else (model.reward,):
        for table in (outcome.usual_delays, *(it for it in outcome.delays if it.reports >= _FEWEST)):
            for brought in np.cumsum([(it.good, it.bad) for it in table.bins], axis=0).T:
                place = max(place, int((brought < _RIPE * brought[-1]).sum()))
    age = 1 << place if place else 0
    if model.tick < _PATIENCE * age or not any(it.good for it in model.reward.usual_delays.bins):
        return model.settings.timeout + 1
    return age


def _untried(model: Model, sums: LiftSums) -> Unknown | None:
    untried, jobs = Counter(totals_of(sums.policy, "untried")), jobs_of(sums.baseline)
    part = sum(untried.values()) / sum(totals_of(sums.baseline, "stake").values())
    if part <= _UNKNOWN:
        return None
    is_early = sums.habits.rows and part * jobs < _FEWEST * len(model.encoder.types)
    return Unknown("too_few") if is_early else Unknown("untried", untried.most_common(1)[0][0])


def _leaning(habits: Habits) -> Unknown | None:
    by_feature: dict[str, list[Habit]] = {}
    for key, habit in sorted(habits.rows.items()):
        if key[0] == "leaning":
            by_feature.setdefault(key[1], []).append(habit)
    for feature, rows in by_feature.items():
        jobs, totals, squares = np.array([(it.jobs, it.total, it.squares) for it in rows]).T
        parts = jobs / jobs.sum()
        variances = (
            parts * _scatter(jobs.sum(), totals.sum(), squares.sum()) + 1
        )  # or one rare value would do
        if (np.abs(totals - parts * totals.sum()) > _LEANING * np.sqrt(variances)).any():
            return Unknown("leaning", feature)
    return None
