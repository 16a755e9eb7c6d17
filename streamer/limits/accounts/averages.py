"""An average: a POND constraint whose use is a job's outcome less the limit.

What it takes to hold one may be of any size, since the goal may be in money. So the virtual queue drives the
logarithm of the price.
"""

import math
from typing import ClassVar, Final

from streamer.limits.accounts.account import Account
from streamer.limits.accounts.prices import MOST_DEBT
from streamer.limits.meter import Meter
from streamer.limits.traffic import PAYBACK, STIFFNESS
from streamer.model import LONG_RUN, SHORT_RUN, WILD

_NOISE: Final = 2.0  # standard errors

_LOWEST: Final = 1.0 / WILD**2  # price, which stands for none
_MARGIN: Final = 0.35  # deviations of the balance by which it is kept on the right side


class AverageAccount(Account):
    """`limit` only says whether it binds, as a `target` may be below 0."""

    FIELDS: ClassVar[tuple[str, ...]] = (
        "spent", "jobs", "age", "debt", "level", "recent_jobs", "recent_excess", "active_at",
    )  # fmt: skip

    def __init__(self, meter: Meter, kind: str, group: str, target: float | None, of: str) -> None:
        self._of = of
        super().__init__(meter, kind, group, -1.0 if target is None else 0.0, -1.0)
        self.target = target or 0.0
        self.jobs = 0.0  # that count; `spent` is their excess
        self.age = 0.0  # jobs since the price was last found to be wrong
        self.debt = 0.0
        self.level = 0.0  # the logarithm of the price of one deviation
        self.recent_jobs = 0.0
        self.recent_excess = 0.0
        self.active_at = 0.0  # by the pool's count of jobs

    def span(self) -> str:
        return self._of

    def excess(self) -> float:
        return self.spent

    def recent_average(self) -> float | None:
        if self.recent_jobs < 0.5:
            return None
        return self.target + self.meter.sign * self.recent_excess / self.recent_jobs

    def holds(self) -> bool:
        """One that binds hovers around its target, so a miss within the noise is none."""
        return self.recent_excess <= _NOISE * self.meter.deviation * math.sqrt(self.recent_jobs)

    def fullness(self) -> float:
        return self.recent_excess / math.sqrt(self.recent_jobs + 1.0) if self.limit >= 0.0 else -1e100

    def is_out_of_reach(self) -> bool:
        return self.level > math.log(WILD) - 1.0 and self.debt > 0.0

    def is_idle(self) -> bool:
        return not self.jobs or self.meter.traffic.jobs - self.active_at > self.meter.traffic.memory

    def unit(self) -> float:
        return self.meter.deviation

    def unit_price(self) -> float:
        return max(math.exp(self.level) - _LOWEST, 0.0) / self.meter.deviation

    def price(self, weight: float) -> float:
        return weight * self.unit_price()

    def charge(self, weight: float, count: float) -> None:
        kept = LONG_RUN / (LONG_RUN + count)
        self.recent_jobs, self.recent_excess = kept * self.recent_jobs, kept * self.recent_excess
        self._count_jobs(count)
        self.age, self.active_at = min(self.age + count, self.meter.traffic.memory), self.meter.traffic.jobs
        arrears = self.debt + _MARGIN * self._scale()
        self._add(weight * count, min(PAYBACK * count / (self.age + SHORT_RUN), 1.0) * arrears)

    def _count_jobs(self, count: float) -> None:
        self.jobs, self.recent_jobs = max(self.jobs + count, 0.0), max(self.recent_jobs + count, 0.0)
        self.touch()

    def correct(self, amount: float, at: float) -> None:
        self._add(amount, 0.0)

    def restate(self, jobs: float, excess: float) -> None:
        """This reaches the price only through the debt. Where most jobs time out unreported, the price would
        otherwise undo each of its moves one timeout later, and swing."""
        self._count_jobs(jobs)
        self.spent += excess
        self.recent_excess += excess
        self.debt = self._bounded(self.debt + excess)

    def _bounded(self, debt: float) -> float:
        most = MOST_DEBT * STIFFNESS * self._scale()
        return min(max(debt, -most), most)

    def _scale(self) -> float:
        return math.sqrt(self.age + SHORT_RUN) * self.meter.deviation

    def _add(self, excess: float, payback: float) -> None:
        self.spent += excess
        self.recent_excess += excess
        self.touch()
        scale, owed = self._scale(), self.debt + excess
        self.debt = self._bounded(owed)
        level = self.level + min(max((excess + payback) / (STIFFNESS * scale), -1.0), 1.0)
        self.level = min(max(level, math.log(_LOWEST)), math.log(WILD))
        if owed != self.debt and level == self.level:
            self.age *= math.exp(-min(abs(owed - self.debt) / scale, 1.0))
