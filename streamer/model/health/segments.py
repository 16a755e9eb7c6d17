"""The health of one server for the jobs with one key: all jobs, a type, or a common value of a category.

    well ──▶ overdue ──▶ silent ──▶ well      by reports that do not come, and then one that does
    well ──▶ failing ──▶ well                 by a CUSUM on outcomes (Page, 1954), and another on probes

A segment that is not well keeps its reports out of the model, so what was known before is there when it
recovers.
"""

import math
from typing import ClassVar, Final

from streamer.model.averaging import GROWTH, LONG_RUN, NEGLIGIBLE
from streamer.model.encoding.keys import Key
from streamer.model.jobs import Server
from streamer.model.odds import logistic, logistic_update, logit
from streamer.rows import Row

WELL: Final = "well"
OVERDUE: Final = "overdue"
SILENT: Final = "silent"
FAILING: Final = "failing"

ALARM: Final = 14.0  # in log-likelihood, or in missing reports: chance gives so much about once in a million
_SHIFT: Final = 0.5  # standard deviations that the CUSUMs look for: less finds a smaller change, later
_ONE_REPORT: Final = 4.0  # the most that one adds to a sum; a recovery needs more
_CLOSEST_PROBES: Final = 4.0  # jobs apart
_LONGEST_GAP: Final = 120.0  # seconds between the probes of a server that reports every job


def _log_ratio(mean: float, other: float, noise: float, weight: float, total: float) -> float:
    """How much likelier `other` makes these outcomes than `mean` does, by the normal approximation."""
    middle = (mean + other) / 2
    support = (other - mean) * (total - weight * middle) / (noise * middle * (1.0 - middle))
    return min(support, _ONE_REPORT * max(math.sqrt(abs(weight)), 1.0))


def _shift(mean: float, noise: float) -> float:
    return _SHIFT * math.sqrt(noise * mean * (1.0 - mean))


def support_for_fall(mean: float, noise: float, weight: float, total: float) -> float:
    return _log_ratio(mean, mean - min(_shift(mean, noise), mean / 2), noise, weight, total)


def support_for_rise(mean: float, noise: float, weight: float, total: float) -> float:
    return _log_ratio(mean, mean + min(_shift(mean, noise), (1.0 - mean) / 2), noise, weight, total)


class Segment(Row):
    FIELDS: ClassVar[tuple[str, ...]] = (
        "state", "since", "began", "began_jobs", "probed", "probed_jobs", "answered", "missing", "missed",
        "patience", "fall", "rise", "run", "run_total", "run_expected", "swing", "swing_now", "swing_tick",
        "shift", "shift_variance", "recovery", "has_succeeded", "reports",
    )  # fmt: skip

    def __init__(self, outcome: str, server: Server, key: Key) -> None:
        self.server = server
        self.of = key
        self.state = WELL
        self.since = -(2**60)  # jobs that were sent before this tick teach nothing
        # When its trouble began and when it was last probed: in ticks, and by its key's count of jobs.
        self.began = 0
        self.began_jobs = 0.0
        self.probed = 0
        self.probed_jobs = 0.0
        # Silence.
        self.answered = -(2**60)  # the tick of the latest job that has been heard of
        self.missing = 0.0  # reports that should have come of the jobs sent since
        self.missed = -(2**60)  # the tick of the latest of those jobs
        self.patience = 1.0  # more where reports have come in batches
        # Change: the two CUSUMs, and the outcomes behind `fall` or since the alarm.
        self.fall = 0.0
        self.rise = 0.0
        self.run = 0.0
        self.run_total = 0.0
        self.run_expected = 0.0
        self.swing = 0.0  # the most that imputed outcomes have moved a CUSUM before reports undid that
        self.swing_now = 0.0
        self.swing_tick = 0
        self.has_succeeded = False
        self.reports = 0.0
        # While failing: how far the log-odds have fallen, and the CUSUM for their return.
        self.shift = 0.0
        self.shift_variance = 1.0
        self.recovery = 0.0
        super().__init__(key.store, ("segment", outcome, server.name, key.family.name, key.name))
        self.touch()

    def enter(self, state: str, tick: int) -> None:
        if self.state == WELL:
            self.began = self.probed = tick
            self.began_jobs = self.probed_jobs = self.of.jobs
        if state == FAILING:
            expected = self.run_expected / max(self.run, 1e-9)
            good, bad = (
                max(self.run_total, 0.0) + expected,
                max(self.run - self.run_total, 0.0) + 1.0 - expected,
            )
            self.shift = min(logit(good / (good + bad)) - logit(expected), 0.0)
            self.shift_variance = 1.0 / max(good, NEGLIGIBLE) + 1.0 / max(bad, NEGLIGIBLE)
        else:
            self.shift = self.run = self.run_total = self.run_expected = 0.0
        self.state = state
        self.fall = self.rise = self.recovery = 0.0
        self.touch()

    def answer(self, sent: int, count: float) -> bool:
        """Word has come of jobs that were sent in this tick. Returns whether they are the latest so far."""
        kept = LONG_RUN / (LONG_RUN + count)
        self.patience = max(self.patience * kept, 1.0)
        self.swing *= kept
        self.touch()
        if sent <= self.answered:
            return False
        self.answered, self.missing = sent, 0.0
        return True

    def note_imputed(self, support: float, tick: int) -> None:
        """Imputed failures add up until a report comes. Imputed successes may never get one."""
        self.swing_now = support + (self.swing_now if tick == self.swing_tick else max(self.swing_now, 0.0))
        self.swing, self.swing_tick = max(self.swing, abs(self.swing_now)), tick

    def note_reported(self) -> None:
        self.swing_now = min(self.swing_now, 0.0)

    def watch(self, fall: float, rise: float, weight: float, total: float, mean: float) -> None:
        self.fall, self.rise = max(self.fall + fall, 0.0), max(self.rise + rise, 0.0)
        self.reports = max(self.reports + weight, 0.0)
        self._extend_run(weight, total, mean)
        if not self.fall:
            self.run = self.run_total = self.run_expected = 0.0

    def watch_failing(self, log_odds: float, noise: float, weight: float, total: float) -> bool:
        """Learn how far it has fallen. Returns whether the old mean explains its outcomes better."""
        old = logistic(log_odds)
        # As the fallen mean climbs, the test is still between the old one and one well below it.
        fallen = min(logistic(log_odds + self.shift), old - min(_shift(old, noise), old / 2))
        self.recovery = max(self.recovery + _log_ratio(fallen, old, noise, weight, total), 0.0)
        move, self.shift_variance = logistic_update(
            log_odds + self.shift, self.shift_variance, weight / noise, total / noise
        )
        self.shift += move
        self._extend_run(weight, total, old)
        return self.recovery > _ONE_REPORT + self.swing

    def _extend_run(self, weight: float, total: float, mean: float) -> None:
        self.run += weight
        self.run_total += total
        self.run_expected += weight * mean
        self.touch()

    def mean_before(self) -> float:
        """While failing: what was expected of the same jobs."""
        return self.run_expected / max(self.run, 1.0)

    def probes_due(self, tick: int, slot_seconds: float, report_rate: float) -> float:
        """One is due from 1 on. They thin out as the trouble lasts, and quicken at a sign of recovery."""
        jobs = abs(self.of.jobs - self.probed_jobs)
        if jobs < _CLOSEST_PROBES:
            return 0.0
        by_jobs = jobs / max(GROWTH * (self.of.jobs - self.began_jobs), _CLOSEST_PROBES)
        by_time = (tick - self.probed) * slot_seconds / (_LONGEST_GAP * max(report_rate, NEGLIGIBLE))
        return max(by_jobs, min(by_time, GROWTH * jobs / _CLOSEST_PROBES)) * math.exp(self.recovery)

    def note_probe(self, tick: int) -> None:
        self.probed, self.probed_jobs = tick, self.of.jobs
        self.touch()
