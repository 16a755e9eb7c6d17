"""When reports come: a life table by a job's age, with good and bad reports as competing risks.

Ages are in bins that double: 0, 1, 2 to 3, 4 to 7 slots and so on. A report's reward counts as good, and what
that falls short of 1 as bad. This one table explains sparse, late and one-sided feedback. Each server has its
own, which leans on the pool's where the server has told little.
"""

import math
from typing import Any, ClassVar, Final

from streamer.model.averaging import FEW, GROWTH, NEGLIGIBLE
from streamer.rows import Row, Store

_BORROWED: Final = 3.0  # reports' worth of belief, at each age, that a server's delays are the pool's
_REMEMBERED: Final = 20_000.0  # jobs: more follows a change of delays later


def bin_of(age: int) -> int:
    return max(age, 0).bit_length()


class Bin:
    def __init__(self) -> None:
        self.good = 0.0
        self.bad = 0.0
        self.exposure = 0.0  # a job adds half as it enters the bin, and half as it leaves
        # The fit: the chance of each kind of report, for a job that enters the bin unreported.
        self.good_rate = 0.0
        self.bad_rate = 0.0


class DelayTable(Row):
    FIELDS: ClassVar[tuple[str, ...]] = (
        "good", "bad", "exposure", "reports", "news", "fits", "good_rate", "bad_rate", "unreached",
    )  # fmt: skip

    def __init__(self, store: Store, outcome: str, server: str, bins: int, missing: float) -> None:
        """`missing` is what a job counts as if it is never reported, or below 0 if it is left out."""
        self.bins = [Bin() for _ in range(bins)]
        self._missing = missing
        self.reports = 0.0
        self.news = 0.0  # by how much the table has grown since it was fitted
        self.fits = 0  # of the pool's table, when this one was fitted
        # From the fit: the part of all good, and all bad, outcomes that is in when a bin begins.
        self._good_in = [0.0] * (bins + 1)
        self._bad_in = [0.0] * (bins + 1)
        self.report_rate = 1.0  # the chance that a job's outcome is ever known
        self.mean = 0.5
        self.unreached = 0  # an age that few jobs have reached, if many reports are expected after it
        self.is_skewed = False  # one kind comes sooner than the other
        super().__init__(store, ("delays", outcome, server))

    def dump(self) -> list[Any]:
        good, bad = [it.good for it in self.bins], [it.bad for it in self.bins]
        good_rate, bad_rate = [it.good_rate for it in self.bins], [it.bad_rate for it in self.bins]
        exposure = [it.exposure for it in self.bins]
        return [good, bad, exposure, self.reports, self.news, self.fits, good_rate, bad_rate, self.unreached]

    def load(self, saved: dict[str, Any]) -> None:
        by_bin = {field: values for field, values in saved.items() if hasattr(self.bins[0], field)}
        for field, values in by_bin.items():
            for ages, value in zip(self.bins, values, strict=False):  # the timeout may have changed
                setattr(ages, field, value)
        super().load({field: value for field, value in saved.items() if field not in by_bin})

    def enter(self, place: int, count: float) -> None:
        ages = self.bins[min(place, len(self.bins) - 1)]
        ages.exposure += count / 2
        self.news += count / (ages.exposure + FEW) / float(len(self.bins))
        self.touch()

    def report(self, place: int, count: float, total: float) -> None:
        ages = self.bins[min(place, len(self.bins) - 1)]
        ages.exposure += count / 2
        ages.good += total
        ages.bad += count - total
        self.reports += count
        self.news += count / self.reports
        self.touch()

    def take_as_good(self, other: "DelayTable") -> None:
        """Begin with the other table's reports, all counted as good."""
        for ages, its in zip(self.bins, other.bins, strict=True):
            ages.good, ages.exposure = its.good + its.bad, its.exposure
        self.reports, self.news = other.reports, other.reports
        self.touch()

    def fit(self, pool: "DelayTable") -> None:
        """Only if there is a little more to go by. The pool's table is given itself."""
        if pool is not self:
            pool.fit(pool)
        if self.news < GROWTH and self.fits == pool.fits:
            return
        if self.bins[0].exposure > _REMEMBERED:
            self._fade(_REMEMBERED / self.bins[0].exposure)
        if pool is self:
            self._fit_alone()
            self.fits += 1
        else:
            good = self._leaning_on([it.good_rate for it in pool.bins], [it.good for it in self.bins])
            bad = self._leaning_on([it.bad_rate for it in pool.bins], [it.bad for it in self.bins])
            for place, ages in enumerate(self.bins):
                ages.good_rate, ages.bad_rate = good[place], bad[place]
        self.news, self.fits = 0.0, pool.fits
        self.touch()
        self.refresh(True)

    def _fade(self, kept: float) -> None:
        self.reports *= kept
        for ages in self.bins:
            ages.good, ages.bad, ages.exposure = ages.good * kept, ages.bad * kept, ages.exposure * kept

    def _fit_alone(self) -> None:
        """An age that no job has reached yet is taken to be like the one before."""
        usual, rate = sum([it.good for it in self.bins]) / (self.reports + 1e-9), 0.0
        for ages in self.bins:
            reports = ages.good + ages.bad
            rate = (reports + rate) / (max(ages.exposure, reports) + 1.0)
            share = (ages.good + FEW * usual) / (reports + FEW)
            ages.good_rate, ages.bad_rate = rate * share, rate * (1.0 - share)

    def _leaning_on(self, usual: list[float], seen: list[float]) -> list[float]:
        if not self.reports:  # or a server that never answers would explain its own silence away
            return usual
        due = [usual[place] * ages.exposure for place, ages in enumerate(self.bins)]
        ratio = (sum(seen) + _BORROWED) / (sum(due) + _BORROWED)
        return [
            usual[place] * ratio * (seen[place] + _BORROWED) / (due[place] * ratio + _BORROWED)
            for place in range(len(due))
        ]

    def refresh(self, is_fitted: bool = False) -> None:
        good, bad = [0.0], [0.0]
        for ages in self.bins:
            unreported = (1.0 - good[-1] - bad[-1]) / max(ages.good_rate + ages.bad_rate, 1.0)
            good.append(good[-1] + unreported * ages.good_rate)
            bad.append(bad[-1] + unreported * ages.bad_rate)
        all_good, all_bad = good[-1] + 1e-12, bad[-1] + 1e-12
        if self._missing >= 0.0:
            never = max(1.0 - all_good - all_bad, 0.0)
            all_good, all_bad = all_good + never * self._missing, all_bad + never * (1.0 - self._missing)
        self.report_rate = min(all_good + all_bad, 1.0) if all_good + all_bad > 1e-9 else 1.0
        self.mean = all_good / (all_good + all_bad)
        self._good_in, self._bad_in = [it / all_good for it in good], [it / all_bad for it in bad]
        if is_fitted:  # and not at a restore, when the exposure has moved on
            known = sum([ages.exposure > FEW for ages in self.bins])
            is_early = good[-1] + bad[-1] > (1.0 + NEGLIGIBLE) * (good[known] + bad[known])
            self.unreached = 1 << known if is_early else 0
        leads = [abs(self._good_in[place] - self._bad_in[place]) for place in range(len(good))]
        self.is_skewed = max(leads) > NEGLIGIBLE and (self._missing >= 0.0 or 1e-6 < self.mean < 1.0 - 1e-6)

    def _unreported(self, good_in: float, bad_in: float, mean: float) -> float:
        return max(1.0 - self.report_rate * (mean * good_in + (1.0 - mean) * bad_in), 1e-9)

    def due_in(self, place: int, mean: float) -> float:
        """The surprise that a job with this mean gets through this bin unreported: less the logarithm of its
        chance. Where reports are rare, that is how many were due."""
        place = min(place, len(self.bins) - 1)
        ages = self.bins[place]
        stays = 1.0 - ages.good_rate - ages.bad_rate
        if self.is_skewed and mean != self.mean:
            before = self._unreported(self._good_in[place], self._bad_in[place], mean)
            stays = max(
                stays, self._unreported(self._good_in[place + 1], self._bad_in[place + 1], mean) / before
            )
        return -math.log(max(stays, 1.0 / (ages.exposure + 2.0)))

    def imputed(self, place: int, mean: float) -> float:
        """What to count for a job that is unreported in this bin, so that the quicker kind of report does not
        pass for all: the chance that it is of the slower kind, and would be in if that were as quick."""
        if not self.is_skewed:
            return 0.0
        place = min(place, len(self.bins) - 1)
        good_in = (self._good_in[place] + self._good_in[place + 1]) / 2
        bad_in = (self._bad_in[place] + self._bad_in[place + 1]) / 2
        slower = mean if bad_in > good_in else 1.0 - mean
        return self.report_rate * slower * (bad_in - good_in) / self._unreported(good_in, bad_in, mean)
