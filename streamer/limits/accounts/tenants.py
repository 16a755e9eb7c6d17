"""A period's budget for each value of a job, such as each customer's.

One account may see a dozen jobs in a period, too few to learn a price from. So accounts that have about the
same left for each job still expected share a price, which is learnt to make them spend just that.
"""

import math
from typing import ClassVar

from streamer.limits.accounts.periods import Diary, PeriodAccount
from streamer.limits.accounts.prices import VirtualQueue
from streamer.limits.calendar import KEPT, PHASES, Calendar
from streamer.limits.meter import Meter
from streamer.model import SHORT_RUN
from streamer.rows import Row


class SharedPrices:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.bands: dict[int, VirtualQueue] = {}

    def open(self, band: int) -> VirtualQueue:
        if band not in self.bands:
            meter, price = self._meter, self.price(band)
            queue = self.bands[band] = VirtualQueue(
                meter, ("", meter.traffic.books, meter.name, "band", str(band))
            )
            queue.price = price
        return self.bands[band]

    def price(self, band: int) -> float:
        """One that has had no job has that of the nearest with more to spend."""
        if band not in self.bands:
            band = min([other for other in self.bands if other > band], default=band)
        return self.bands[band].price if band in self.bands else 0.0

    def learn(self, band: int, allowance: float, weight: float, count: float) -> None:
        queue = self.open(band)
        queue.note_charge(weight, count)
        queue.jobs = min(queue.jobs + count, SHORT_RUN)
        queue.step(count * (weight - allowance), self._meter.traffic.stiffness_at(math.sqrt(queue.jobs)))


class TenantAccount(PeriodAccount):
    FIELDS: ClassVar[tuple[str, ...]] = (
        "limit", "configured", "spent", "recent", "recent_at", "jobs", "since", "period",
    )  # fmt: skip

    def __init__(
        self,
        meter: Meter,
        kind: str,
        group: str,
        configured: float,
        max_excess: float,
        calendar: Calendar,
        prices: SharedPrices,
    ) -> None:
        super().__init__(meter, kind, group, configured, max_excess, calendar)
        self._prices = prices
        self.jobs = 0.0  # that it has had, since the pool had had `since`
        self.since = 0.0
        self.period = 0
        self.diary = Diary(calendar, self.key)

    def _start_queue(self) -> None:
        """It goes by the shared prices."""

    def rows(self) -> list[Row]:
        return [*super().rows(), self.diary]

    def _allowance(self) -> float:
        """For each of its jobs that are still expected, the next included."""
        # Its first job counts as the one job of a whole phase of the period.
        seen = self.meter.traffic.jobs - self.since if self.jobs else self.calendar.period_jobs() / PHASES
        part = max(self.jobs, 1.0) / (seen + 1.0)
        return max(-self.excess(), 0.0) / (part * self.calendar.jobs_left() + 1.0)

    def _band(self, allowance: float) -> int:
        least = max(1e-6 * self.limit, 1e-100)
        return math.floor(math.log(max(allowance, least)))

    def unit_price(self) -> float:
        return self._prices.price(self._band(self._allowance()))

    def unit(self) -> float:
        return self.meter.usual_weight() or 1.0

    def _add(self, amount: float) -> None:
        self.used.add(amount)

    def charge(self, weight: float, count: float) -> None:
        jobs = self.meter.traffic.jobs
        if self.meter.is_priced and self.limit >= 0.0:
            allowance = self._allowance()
            self._prices.learn(self._band(allowance), allowance, weight, count)
        if not self.jobs:
            self.since = jobs - self.calendar.period_jobs() / PHASES
        elif self.period != self.calendar.number:  # earlier periods count for ever less
            self.jobs, self.since = KEPT * self.jobs, jobs - KEPT * (jobs - self.since)
        self.jobs, self.period = self.jobs + count, self.calendar.number
        self.note_use(weight * count)
        self._add(weight * count)
        self.diary.add(weight * count, self.meter.traffic.now)

    def correct(self, amount: float, at: float) -> None:
        super().correct(amount, at)
        self.diary.add(amount, at)
