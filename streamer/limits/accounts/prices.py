"""POND's virtual queue, kept as the price that it stands for: the queue divided by V.

The price follows use less allowance. In place of the paper's fixed tightness, it also rises for as long
as the real debt is above a small margin below zero. Debts are bounded, so no past can hold a price for
ever.
"""

import math
from typing import ClassVar, Final

from streamer.limits.meter import Meter
from streamer.model import SHORT_RUN, WILD, was_wild
from streamer.rows import Row, RowKey

_MARGIN: Final = 0.08  # scales below zero that a debt is kept: more buys safety with reward
MOST_DEBT: Final = 2.0  # times V, either way, beyond which a balance is written off
STALE: Final = 2.0  # times that a charge or a limit must grow for the old price to be cut


class VirtualQueue(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("price", "debt", "reserve", "jobs", "charges", "charge_squares")

    def __init__(self, meter: Meter, account: RowKey) -> None:
        self.meter = meter
        self.price = 0.0  # reward for each unit, as of the pool's count of `jobs`
        self.debt = 0.0
        self.reserve = 0.0  # sums that were granted and keep, beyond the usual credit
        self.jobs = 0.0
        self.charges = 0.0  # recent means
        self.charge_squares = 0.0
        super().__init__(meter.store, ("queue", *account[1:]))

    def unit(self) -> float:
        """The usual charge, weighted by size: what moves a balance is the dear jobs, however rare."""
        if self.charges > 1e-30:
            return max(self.charge_squares / self.charges, 1e-30)
        usual = self.meter.usual_weight()
        return usual if usual > 1e-30 else 1.0

    def note_charge(self, weight: float, count: float) -> None:
        weight, before = abs(weight), self.unit()
        if was_wild(before, weight) and math.isclose(self.charges, before / (1.0 + SHORT_RUN)):  # one so far
            self.charges = self.charge_squares = 0.0
        if self.charges > 1e-30:
            weight = min(weight, WILD * before)
        fresh = count / (count + SHORT_RUN)
        self.charges += fresh * (weight - self.charges)
        self.charge_squares += fresh * (weight * weight - self.charge_squares)
        # A price that was found on far cheaper jobs would shut out the dear ones.
        self.price *= min(STALE * before / self.unit(), 1.0)

    def _stands_still(self) -> bool:
        """In an overload a budget would only fight the capacities over how the excess is spread."""
        traffic = self.meter.traffic
        return traffic.jobs < traffic.overloaded_until and self.meter.is_money and self.debt > 0.0

    def price_after(self, granted: float, least_margin: float) -> float:
        """Once this has been granted, over the pool's jobs since it last moved."""
        if self._stands_still():
            return self.price
        meter, traffic, unit = self.meter, self.meter.traffic, self.unit()
        most, gain = MOST_DEBT * traffic.stiffness * unit, 1.0 / (traffic.stiffness * unit * unit)
        margin = max(_MARGIN * traffic.scale * unit, least_margin)
        arrears = max(self.debt - granted / 2, -most - self.reserve) + margin
        if arrears < -most:
            return 0.0  # a sum that was granted is still being spent
        payback = 0.0 if meter.loan else min(traffic.payback * (traffic.jobs - self.jobs), 0.5)
        return min(max(self.price + gain * (payback * arrears - granted), 0.0), meter.highest_price / unit)

    def settle(self, granted: float, least_margin: float) -> None:
        had_price = self.price * self.unit() * self.meter.traffic.stiffness > self.meter.traffic.scale
        self.price, self.jobs = self.price_after(granted, least_margin), self.meter.traffic.jobs
        self._owe(-granted, had_price and self.price > 0.0)

    def add(self, used: float) -> None:
        if not self._stands_still():
            self.step(used, self.meter.traffic.stiffness)
        self._owe(used, False)

    def step(self, excess: float, stiffness: float) -> None:
        """One absurd charge moves the price by no more than a quarter of what a job can earn."""
        unit = self.unit()
        move = min(max(excess / (stiffness * unit), -0.25), 0.25)
        self.price = min(max(self.price + move / unit, 0.0), self.meter.highest_price / unit)
        self.touch()

    def _owe(self, amount: float, is_priced: bool) -> None:
        if self._stands_still():
            return
        traffic, unit = self.meter.traffic, self.unit()
        most, owed = MOST_DEBT * traffic.stiffness * unit, self.debt + amount
        self.debt = min(max(owed, -most - self.reserve), most)
        if amount > 0.0:
            self.reserve = min(self.reserve, max(-self.debt, 0.0))
        if owed > self.debt or (owed < self.debt and is_priced):
            # A write-off shows that the prices are wrong, and a younger pool moves them faster.
            traffic.age *= math.exp(-min(abs(owed - self.debt), abs(amount)) / (traffic.scale * unit))
        self.touch()
