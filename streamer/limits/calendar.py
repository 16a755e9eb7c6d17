"""Which period of a limit it is, and how many jobs are still to come in it.

Earlier periods give the shape of the traffic, such as a day's peak and its night, and recent jobs its level.
Periods are numbered as they begin. An account counts its use from the number `counts_from` on, so when
a wrong date has ended a period, going back opens no limit.
"""

import math
from typing import ClassVar, Final

from streamer.config.limits import Period
from streamer.limits.dates import period_around
from streamer.limits.meter import Meter
from streamer.model import FEW, OPTIMISM
from streamer.rows import Row

PHASES: Final = 24
_FLAT: Final = 1.0 / (FEW * PHASES)  # of a period's traffic: the belief in each phase that traffic is even
KEPT: Final = 0.5  # of what earlier periods have shown, at each new one
_RECENT: Final = 0.3  # of a period's traffic, over which its level fades


class Calendar(Row):
    FIELDS: ClassVar[tuple[str, ...]] = (
        "number", "counts_from", "counted_from", "begins", "ends", "begins_before", "left_off", "began",
        "began_before", "volume_from", "volume_before", "is_whole", "jobs", "usual", "passed", "recent_jobs",
        "recent_part", "before_leap",
    )  # fmt: skip

    def __init__(self, meter: Meter, period: Period, timezone: str, first_day: int) -> None:
        super().__init__(meter.store, ("calendar", meter.traffic.books, meter.name))
        self._meter = meter
        self._period = period
        self._timezone = timezone
        self._first_day = first_day
        self.number = 0
        self.counts_from = 0
        self.counted_from = 0  # in the period before
        self.begins = 0.0  # dates
        self.ends = 0.0
        self.begins_before = 0.0
        self.left_off = 0.0  # the beginning of the period that the date has gone back from
        self.began = -1e30  # by the traffic's `now`
        self.began_before = -1e30
        self.volume_from = 0.0  # the meter's, when it began
        self.volume_before = 0.0
        self.is_whole = False  # it has been watched from its start
        self.jobs = [0.0] * PHASES
        self.usual = [0.0] * PHASES
        self.passed = 0.0  # of a period's traffic
        self.recent_jobs = 0.0
        self.recent_part = 0.0
        self.before_leap: list[float] = []  # the traffic's `sure_now`, and all that it knew of jobs then
        self.hour_ends = 0.0  # these two follow from the date
        self.day_ends = 0.0

    def jobs_left(self, side: float = 1.0) -> float:
        """On the high side, or with -1 on the low."""
        left = max(1.0 - self.passed, 0.0) * self.period_jobs()
        return max(left + side * OPTIMISM * math.sqrt(left), 0.0)

    def period_jobs(self) -> float:
        """How many a whole period has, at the recent rate."""
        return (self.recent_jobs + 1.0) / (self.recent_part + 1e-4)

    def end_after(self, date: float) -> float:
        return period_around(date, self._period, self._timezone, self._first_day)[1]

    def add_jobs(self, count: float) -> None:
        self.jobs[min(int(self._phase()), PHASES - 1)] += count
        self._pass_to(self._passed_now())
        self.recent_jobs += count

    def _phase(self) -> float:
        part = (self._meter.traffic.date - self.begins) / max(self.ends - self.begins, 1.0)
        return min(max(part, 0.0), 1.0) * PHASES

    def _passed_now(self) -> float:
        """A peak also passes as its jobs come, since they may come in one batch."""
        phase, part, whole = self._phase(), 0.0, 0.0
        latest = min(int(phase), PHASES - 1)
        for place in range(PHASES):
            height = self.usual[place] + _FLAT
            part += height if place < latest else 0.0
            whole += height
        usual = (self.usual[latest] + _FLAT) / whole
        return part / whole + max(
            usual * (phase - latest), min(self.jobs[latest] / self.period_jobs(), usual - 1.0 / PHASES)
        )

    def _pass_to(self, passed: float) -> None:
        kept = math.exp(-max(passed - self.passed, 0.0) / _RECENT)
        self.recent_jobs *= kept
        self.recent_part = self.recent_part * kept + _RECENT * (1.0 - kept)
        self.passed = max(passed, self.passed)
        self.touch()

    def follow(self, is_forced: bool = False) -> None:
        """The traffic's date has moved."""
        date, sure = self._meter.traffic.date, self._meter.traffic.sure_now
        if sure < self._meter.traffic.now and self.before_leap[:1] != [sure]:
            self.before_leap = [
                sure,
                self.passed,
                self.recent_jobs,
                self.recent_part,
                *self.jobs,
                *self.usual,
            ]
        if not self.hour_ends - 3600.0 <= date < self.hour_ends:
            self.hour_ends = period_around(date, "hour", self._timezone)[1]
            self.day_ends = period_around(date, "day", self._timezone)[1]
        if is_forced or not self.begins <= date < self.ends:
            begins, ends = period_around(date, self._period, self._timezone, self._first_day)
            if begins != self.begins or ends != self.ends:
                self._begin(begins, ends)
        self._pass_to(self._passed_now())

    def _begin(self, begins: float, ends: float) -> None:
        """What was used lapses only if this period is later, and new."""
        is_first, is_later = self.ends <= self.begins, begins >= self.ends
        if not is_first and is_later and begins == self.left_off:
            self.counts_from, self.left_off = self.number, 0.0
        elif not is_first and is_later:
            self._lapse()
        elif not is_first and ends <= self.begins:
            self.left_off = self.left_off or self.begins
            if begins == self.begins_before:
                self.counts_from = self.counted_from
        follows = is_later and begins == self.ends
        self.begins, self.ends = begins, ends
        self.is_whole = follows or self._phase() < 1.0
        self.passed = 0.0 if follows else self._passed_now()

    def _lapse(self) -> None:
        jobs = math.fsum(self.jobs)
        if self.is_whole and jobs > PHASES:
            self.usual = [KEPT * self.usual[place] + self.jobs[place] / jobs for place in range(PHASES)]
        self.jobs = [0.0] * PHASES
        kept = min(_FLAT / (self.recent_part + 1e-9), 1.0)  # its level is only a first guess at the next's
        self.recent_jobs, self.recent_part = self.recent_jobs * kept, self.recent_part * kept
        self.number += 1
        self.counted_from, self.counts_from = self.counts_from, self.number
        self.begins_before = self.begins
        self.began_before, self.began = self.began, self._meter.traffic.now
        self.volume_before, self.volume_from = self.volume_from, self._meter.volume

    def follow_edit(self, old: "Calendar") -> None:
        """Its periods are no longer those of `old`, whose rate of jobs is all that still applies."""
        traffic = self._meter.traffic
        part = old.recent_part * (old.ends - old.begins) / (self.ends - self.begins)
        kept = min(_RECENT / (part + 1e-9), 1.0)
        self.recent_jobs, self.recent_part = old.recent_jobs * kept, part * kept
        self.jobs, self.usual, self.is_whole = [0.0] * PHASES, [0.0] * PHASES, False
        self.passed, self.began = self._passed_now(), traffic.now - (traffic.date - self.begins)
        self.touch()

    def date_of(self, at: float) -> float:
        """Of a time by the traffic's `now`."""
        return self._meter.traffic.date - max(self._meter.traffic.now - at, 0.0)

    def take_back(self) -> None:
        """A false jump of the clock says nothing of the traffic, and the period that it ended goes on."""
        if (known := self.before_leap)[:1] == [self._meter.traffic.now]:
            self.passed, self.recent_jobs, self.recent_part = known[1:4]
            self.jobs, self.usual, self.before_leap = known[4:-PHASES], known[-PHASES:], []
            self.touch()
        if self.began > self._meter.traffic.now:
            self.began, self.begins, self.ends = self.began_before, 0.0, 0.0
            self.counts_from, self.volume_from = self.counted_from, self.volume_before
            self.touch()
