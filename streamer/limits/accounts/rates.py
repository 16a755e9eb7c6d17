"""An allowance for each slot, or a share of each job. The slot in progress counts in full."""

import math
from typing import ClassVar, Final

from streamer.limits.accounts.account import Account
from streamer.limits.accounts.prices import STALE, VirtualQueue
from streamer.limits.meter import Meter
from streamer.rows import Row

MOST_PACES: Final = 8


class RateAccount(Account):
    FIELDS: ClassVar[tuple[str, ...]] = (
        "limit", "configured", "spent", "recent", "recent_at", "pressure",
        "rate", "paces", "at", "priced_at", "balance", "backlog", "kept", "granted", "before_leap",
        "since_leap",
    )  # fmt: skip

    def __init__(self, meter: Meter, kind: str, group: str, configured: float, max_excess: float) -> None:
        self.rate = 0.0  # for each unit of the meter's clock; below 0 for a minimum
        self.paces: list[list[float]] = []  # sums that are granted evenly: so much a slot, from and to a slot
        self.at = 0.0  # how far the next four have followed the meter's `end`
        self.balance = 0.0  # use less allowance
        self.backlog = 0.0  # the part of that which earlier slack does not offset
        self.kept = 0.0  # but sums of money do, until they are spent
        self.granted = 0.0
        self.priced_at = 0.0  # how far the queue has followed the meter's `time`
        self.before_leap: list[float] = []
        self.since_leap = 0.0  # what has been added to the balance since then
        super().__init__(meter, kind, group, configured, max_excess)
        self.queue = VirtualQueue(meter, self.key)

    def span(self) -> str:
        return "slot"

    def refresh(self) -> None:
        if not self.is_loaded:
            self.at = self.priced_at = self.meter.end() - self._step()
            self.priced_at += self.meter.relief
            self.queue.jobs = self.meter.traffic.jobs
            self.queue.touch()
            self.rate = self._due_rate()
            if self.rate and not self.meter.is_by_job:
                self._expect_change(0.0, self.rate, False)
        super().refresh()
        self._follow_rate()

    def _step(self) -> float:
        return 0.0 if self.meter.is_share else 1.0

    def _due_rate(self) -> float:
        return 0.0 if self.is_paused or self.limit < 0.0 else self.meter.sign * self.limit

    def paced(self, start: float, stop: float) -> float:
        amount = 0.0
        for pace in self.paces:
            amount += pace[0] * (min(max(stop, pace[1]), pace[2]) - min(max(start, pace[1]), pace[2]))
        return 0.0 if self.is_paused else amount

    def allowance(self, start: float, stop: float) -> float:
        return self.rate * (stop - start) + (self.paced(start, stop) if self.paces else 0.0)

    def slot_allowance(self) -> float:
        return self.allowance(self.meter.end() - 1.0, self.meter.end())

    def granted_now(self) -> float:
        return self.granted + self.allowance(self.at, self.meter.end())

    def balance_now(self) -> float:
        return self.balance - self.allowance(self.at, self.meter.end())

    def backlog_now(self) -> float:
        """Below 0 while some of this slot's allowance, or of a sum of money, is left."""
        end = self.meter.end()
        if end == self.at:
            return self.backlog
        return self._closed_backlog(end) - self.allowance(end - self._step(), end)

    def _closed_backlog(self, end: float) -> float:
        start = end - self._step()
        kept = self.kept + self.paced(self.at, start) if self.meter.is_money else 0.0
        if self.meter.is_share:  # jobs come whole, so one may be ahead of its share
            kept = self.queue.unit()
        return max(max(self.backlog, -kept) - self.allowance(self.at, start), -kept)

    def excess(self) -> float:
        """Money keeps, and capacity does not."""
        return self.balance_now() if self.meter.is_money else self.backlog_now()

    def rows(self) -> list[Row]:
        return [self, self.queue]

    def is_idle(self) -> bool:
        has_sums = self.queue.reserve > 0.0 or self.paced(self.at, math.inf) != 0.0
        unearned = max(self.limit, 0.0) * (self.meter.end() - self.at) if self.is_paused else 0.0
        return self.excess() - unearned <= -self.rate and not has_sums

    def most_room(self) -> float:
        if self.meter.is_money:
            return math.inf
        return max(self.limit, self.slot_allowance(), -self.backlog_now()) + self.max_excess

    def unit(self) -> float:
        return self.queue.unit()

    def _brake(self) -> float:
        """How far before a hard budget runs out its price starts to climb."""
        return self.meter.traffic.scale * self.queue.unit() if self.meter.is_money and self.is_hard() else 0.0

    def unit_price(self) -> float:
        granted = self.allowance(self.priced_at, self.meter.time())
        return self.queue.price_after(
            granted, self._brake() - self.max_excess if self.max_excess >= 0.0 else 0.0
        )

    def price(self, weight: float) -> float:
        price = weight * self.unit_price()
        if self.max_excess < 0.0:
            return price
        return price + (
            self.scarcity(weight, 1.0, self._brake()) if self.meter.is_money else super().price(weight)
        )

    def catch_up(self) -> None:
        meter, end = self.meter, self.meter.end()
        if end != self.at:
            if not meter.is_share and self.at <= meter.leap()[0] < meter.leap()[1]:
                self._remember()
            granted = self.allowance(self.at, end)
            if meter.is_money:
                self.backlog, self.kept = self.backlog_now(), max(-self._closed_backlog(end), 0.0)
                self.kept += self.paced(end - 1.0, end)
            else:
                self.backlog = self.backlog_now()
            self.balance, self.granted, self.at = self.balance - granted, self.granted + granted, end
        time = meter.time()
        if meter.is_priced and self.limit >= 0.0 and not self.is_paused:
            if meter.is_money and self.paces:
                self.queue.reserve = max(self.queue.reserve + self.paced(self.priced_at, time), 0.0)
            brake = self._brake() - self.max_excess if self.max_excess >= 0.0 else 0.0
            self.queue.settle(self.allowance(self.priced_at, time), brake)
        self.priced_at, self.queue.jobs = time, meter.traffic.jobs
        self.queue.touch()
        self.touch()

    def _add(self, amount: float) -> None:
        self.balance += amount
        self.backlog += amount
        self.since_leap += amount
        if self.meter.is_priced:
            self.queue.add(amount)

    def charge(self, weight: float, count: float) -> None:
        super().charge(weight, count)
        if self.limit >= 0.0:
            self.catch_up()
            self.queue.note_charge(weight, count)
            self._add(weight * count)

    def correct(self, amount: float, at: float) -> None:
        super().correct(amount, at)
        if self.limit >= 0.0:
            self.catch_up()
            lowest = min(self.backlog, -self.slot_allowance())
            self._add(amount)
            if self.meter.is_load:  # capacity that was not used in its own slot is gone
                self.backlog = max(self.backlog, lowest)

    def turn_away(self, weight: float, surplus: float) -> None:
        if not self.meter.is_money:
            super().turn_away(weight, surplus)

    def set_limit(self, limit: float) -> None:
        self.catch_up()
        self.limit = limit
        self._follow_rate(True)

    def set_paused(self, is_paused: bool) -> None:
        if is_paused != self.is_paused:
            self.catch_up()
            before = self.paced(self.at - 1.0, self.at)
            self.is_paused = is_paused
            self._regrant(self.paced(self.at - 1.0, self.at) - before)
            self._follow_rate()

    def _follow_rate(self, is_new_limit: bool = False) -> None:
        """From the slot in progress on."""
        if (rate := self._due_rate()) != self.rate:
            self.catch_up()
            before, self.rate = self.rate, rate
            self._regrant((rate - before) * self._step())
            self._expect_change(before, rate, is_new_limit)

    def _regrant(self, amount: float) -> None:
        self.balance -= amount
        self.backlog -= amount
        self.granted += amount

    def _expect_change(self, before: float, after: float, is_new_limit: bool) -> None:
        traffic, queue = self.meter.traffic, self.queue
        if self.meter.is_priced and not self.meter.is_share:
            traffic.expect_change((after - before) / queue.unit())
            if after > STALE * before and is_new_limit:
                queue.price = min(queue.price, traffic.scale / traffic.stiffness / queue.unit())
                queue.debt = min(queue.debt, traffic.scale * queue.unit())

    def grant(self, amount: float, over_slots: float) -> None:
        self.catch_up()
        if over_slots:
            self._pace(amount, over_slots)
            return
        self.queue.reserve = max(self.queue.reserve + amount, 0.0)
        self.kept = max(self.kept + amount, 0.0)
        self.granted += amount
        self._add(-amount)

    def _pace(self, amount: float, slots: float) -> None:
        start, before = self.at - 1.0, self.slot_allowance()
        self.paces = [pace for pace in self.paces if pace[2] > start]
        if (
            len(self.paces) == MOST_PACES
        ):  # it joins the sum that ends nearest, and both take until the later end
            distances = [abs(math.log((pace[2] - start) / slots)) for pace in self.paces]
            nearest = self.paces.pop(distances.index(min(distances)))
            amount, slots = amount + nearest[0] * (nearest[2] - start), max(slots, nearest[2] - start)
        self.paces.append([amount / slots, start, start + slots])
        self._regrant(self.slot_allowance() - before)
        self.kept = max(self.kept + self.slot_allowance() - before, 0.0)
        self._expect_change(before, self.slot_allowance(), True)

    def open_as_part_of(self, whole: Account, part: float) -> None:
        super().open_as_part_of(whole, part)
        assert isinstance(whole, RateAccount)
        self.rate, self.at, self.priced_at = self._due_rate(), self.meter.end(), self.meter.time()
        self.paces = [[pace[0] * part, pace[1], pace[2]] for pace in whole.paces]
        self.balance, self.backlog = whole.balance_now() * part, whole.backlog_now() * part
        self.kept, self.before_leap = whole.kept * part, []
        queue = self.queue
        queue.reserve = min(whole.queue.reserve * part, max(-self.balance, 0.0))
        queue.debt, queue.jobs = -queue.reserve, self.meter.traffic.jobs
        queue.price = queue.price or whole.queue.price
        queue.touch()

    def _remember(self) -> None:
        queue, self.since_leap = self.queue, 0.0
        self.before_leap = [
            self.at, self.priced_at, self.balance, self.backlog, self.kept, self.granted, queue.price,
            queue.debt,
        ]  # fmt: skip

    def take_back_slots(self) -> None:
        if self.before_leap and self.before_leap[0] <= self.meter.leap()[0] < self.at:
            self.at, self.priced_at, self.balance, self.backlog, self.kept, self.granted = self.before_leap[
                :6
            ]
            self.queue.price, self.queue.debt = self.before_leap[6:]
            self.before_leap = []
            self.catch_up()
            self._add(self.since_leap)
