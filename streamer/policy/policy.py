"""One pool's policy, as Python sees it.

Types, servers and constraints are indexes, which the caller keeps in range. Rewards are in [0, 1], and higher
is better. `memory` is the whole state: the same memory and the same calls give the same decisions.

Calls about jobs are about "the job in hand", which is a plain one until `consider` says otherwise. An `age`
is the ticks since the job was sent.
"""

from collections.abc import Callable
from math import inf
from types import MethodType
from typing import NamedTuple

import numpy as np
import orjson

from streamer.policy.kernels import compiled
from streamer.policy.memory.changes import hand_over_prices, rescale
from streamer.policy.memory.handle import directory_of
from streamer.policy.memory.layout import allocate, axes_of, carry_over, describe, open_saved
from streamer.policy.memory.limit_records import HELD
from streamer.policy.memory.settings import configure
from streamer.policy.memory.tables import ADAPTIVE, Counts, Mask, Memory
from streamer.policy.optimum import regret
from streamer.policy.prices.calendar import period_around
from streamer.policy.problem import Floats, Problem
from streamer.policy.reports.intake import REPORTED, TAUGHT, TIMED_OUT

EVERY_SERVER = np.zeros(0, np.bool_)
Charges = tuple[float, ...]  # for each constraint that a report can correct: what one job was charged


class Explanation(NamedTuple):
    """A server's score for a job is estimate + bonus - sum(prices), all in reward per job."""

    estimate: float
    bonus: float
    prices: tuple[float, ...]  # one for each constraint


class Draw(NamedTuple):
    """How a rollout dealt with a job. It is saved with the job: add fields only at the end."""

    rollout: int
    arm: int
    own: int
    predicted: float
    weight: float


class Policy:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.memory, self.state = allocate(axes_of(problem))
        self._directory = directory_of(self.state)
        self._address = self._directory.ctypes.data
        self._kernels = compiled()
        # `place` and `learn` with no Python in between, and so with no defaults. Call them from a local.
        self.raw_place: Callable[[int, Mask, int], int] = MethodType(self._kernels.place, self._address)
        self.raw_learn: Callable[..., None] = MethodType(self._kernels.learn, self._address)
        self._layout = b""
        types, self._servers = self.state.pairs.shape
        self._split = np.zeros((types, self._servers + 2), np.int64)
        # By type and server: `expected_costs`, if known and alike for all jobs. Open assignments share them.
        self.plain_charges: list[list[Charges]] = [[()] * self._servers for _ in range(types)]
        self._charged_pairs: list[tuple[int, int]] = []
        billed = [place for place, rule in enumerate(problem.constraints) if rule.is_billed]
        self._is_sized = any(rule.per for rule in problem.constraints)
        self._periods = [(place, rule.period) for place, rule in enumerate(problem.books) if rule.period]
        # Reading a number from a memoryview is several times quicker than from an array.
        self._costs = [
            (place, self.state.costs[budget]["expected"].data) for budget, place in enumerate(billed)
        ]
        self._usual_costs, self._sizes, self._begins, self._ends = (
            self.state.constraints[field].data for field in ("usual_cost", "size", "begins", "ends")
        )
        self._values = self.state.values.view(np.uint8).data
        self.health_changes = self.state.pool["health_changes"].reshape(1).data
        self.usual_values = self.state.features["usual"].data
        self.state.pool["random"] = seed * 0x2545F4914F6CDD1D % 2**64
        configure(self.state, problem)
        self._kernels.prepare(self._address)
        self.state.pool["changes"] = 0

    def layout(self) -> bytes:
        """The description to save beside `memory`."""
        self._layout = self._layout or describe(self.problem)
        return self._layout

    def adopt(self, layout: bytes, memory: Memory, older: tuple[bytes, Memory] | None = None) -> None:
        """Take over saved state by name, keeping all that applies. `older` may have names that it lacks."""
        self._forget_charges()
        if layout == self.layout():
            self.memory[:] = memory
            return
        axes, saved = open_saved(layout, memory)
        regret.close_period(saved, regret.measure_period(saved))
        self.memory[:] = 0
        if older:
            older_axes, older_state = open_saved(*older)
            carry_over(older_state, older_axes, self.state, axes_of(self.problem))
            # Its cohorts are no longer the same, nor are the ages that its delays were fitted over.
            self.state.sendings[:] = self.state.delays["by_then"] = self.state.servers["report_rate"] = 0
        carry_over(saved, axes, self.state, axes_of(self.problem))
        hand_over_prices(saved, axes, self.state, axes_of(self.problem))
        accounts = self.state.accounts
        prices = np.maximum(accounts["queue"], 0) * accounts["gain"]
        configure(self.state, self.problem)
        self._kernels.prepare(self._address)
        self.state.pool["period_changes"] = self.state.pool["changes"]
        if saved.pool["rule"] == ADAPTIVE != self.state.pool["rule"]:
            accounts["queue"] = prices / accounts["gain"] - accounts["reserve"]
        if self.state.pool["date"]:
            self._follow_calendar(float(self.state.pool["date"]), always=True)

    def lacks_names_in(self, layout: bytes) -> bool:
        """Whether that layout has a type, a server, a feature or a limit that this does not."""
        saved, axes = orjson.loads(layout)["axes"], axes_of(self.problem)
        return any(
            {*saved.get(axis, ())} - {*axes[axis]} for axis in ("types", "servers", "features", "constraints")
        )

    def rescale(self, offset: float, factor: float) -> None:
        """The range of rewards has changed: what was learnt as r is now offset + factor * r."""
        rescale(self.state, offset, factor)
        self._forget_charges()
        self._kernels.prepare(self._address)

    # Time.

    def advance(self, slots: int, ticks: int | None = None, unpaid: int = 0, is_leap: bool = False) -> None:
        """Close the slot in progress, then `slots - 1` empty ones, of which `unpaid` grant no money.

        Pending jobs grow older by as much, or by `ticks`. The last leap can be taken back.
        """
        if slots > 0:
            self._kernels.advance(self._address, slots, unpaid, is_leap)
        if (ticks := slots if ticks is None else ticks) > 0:
            self._kernels.age(self._address, ticks)

    def set_time(self, now: float, date: float, is_leap: bool = False) -> None:
        """Windows count by `now`, which never goes back, and periods by the `date`."""
        self._kernels.set_time(self._address, now, date, is_leap)
        self._follow_calendar(date)

    def _follow_calendar(self, date: float, always: bool = False) -> None:
        for place, period in self._periods:
            if always or not self._begins[place] <= date < self._ends[place]:
                dates = period_around(date, period, self.problem.timezone)
                if dates != (self._begins[place], self._ends[place]):
                    self._kernels.begin_period(self._address, place, *dates)

    def take_back(self, now: float | None) -> None:
        """The last leap was false. `now` is the time before it, if it moved that too."""
        self._kernels.take_back_slots(self._address)
        if now is not None:
            self._kernels.take_back_time(self._address, now)

    # Jobs.

    def consider(
        self,
        values: bytes,
        is_retry: bool = False,
        baseline: int = -1,
        at: float = -inf,
        draw: Draw | None = None,
    ) -> None:
        """Take a job in hand: its packed values, and for one that was sent, when and how."""
        if values:
            self._values[:] = values
        self._kernels.consider(self._address, is_retry, baseline, at)
        if draw and self.problem.rollout and draw.rollout == self.state.pool["rollout"]:
            self.state.job[()] = (is_retry, 0, at, 0, *draw[1:])
        elif draw:  # from before the settings changed; its place in the policy's books is still to be freed
            self.state.job["own"] = draw.own

    def place(self, type: int, eligible: Mask | None = None) -> int:
        """Send one job: its server, NO_ELIGIBLE_SERVER or LIMIT_REACHED."""
        return self.raw_place(type, EVERY_SERVER if eligible is None else eligible, 1)

    def send(self, type: int, eligible: Mask | None, wanted: int) -> tuple[int, int, Draw]:
        """In a rollout, the same for a lot: where, how many of them, and on whose word."""
        server = self._kernels.place(
            self._address, type, EVERY_SERVER if eligible is None else eligible, wanted
        )
        count, *draw = self.state.job.item()[3:]
        return server, count, Draw(int(self.state.pool["rollout"]), *draw)

    def split(self, counts: Counts | list[int], eligible: Mask | None = None) -> Counts:
        """Send `counts` jobs of each type. The result, good until the next split, has a row for each type
        and a column for each server, then two more that LIMIT_REACHED and NO_ELIGIBLE_SERVER index."""
        counts = np.ascontiguousarray(counts, np.int64)
        self._kernels.split(
            self._address, counts, EVERY_SERVER if eligible is None else eligible, self._split
        )
        return self._split

    def misfit(self, type: int, eligible: Mask | None) -> int:
        """0 if the job could be sent now; else NOT_NOW, or NEVER under these limits."""
        reason: int = self._kernels.misfit(
            self._address, type, EVERY_SERVER if eligible is None else eligible
        )
        return reason

    def book(self, type: int, server: int, count: int) -> None:
        """Charge jobs that the caller has placed by a rule of its own."""
        self._kernels.book(self._address, type, server, count)

    def expected_costs(self, type: int, server: int) -> Charges:
        """What such a job is charged, until the next cost is learnt."""
        if charges := self.plain_charges[type][server]:
            return charges
        for place, table in self._costs:
            charges += (table[type, server] * self._sizes[place],)
        if charges and not self._is_sized:
            self.plain_charges[type][server] = charges
            self._charged_pairs.append((type, server))
        return charges

    def _forget_charges(self) -> None:
        while self._charged_pairs:
            type, server = self._charged_pairs.pop()
            self.plain_charges[type][server] = ()

    def explain(self, type: int, server: int) -> Explanation:
        """The server's score for the job."""
        prices = np.zeros(len(self.problem.constraints))
        estimate, bonus = self._kernels.explain(self._address, type, server, prices)
        return Explanation(estimate, bonus, tuple(prices.tolist()))

    # What became of them.

    def learn(self, type: int, server: int, count: int, total: float, squares: float, age: int = 0) -> None:
        """The rewards of `count` pending jobs: their sum, and the sum of their squares."""
        self.raw_learn(type, server, count, total, squares, age, REPORTED)

    def teach(self, type: int, server: int, count: int, total: float, squares: float) -> None:
        """The same for jobs that we never sent."""
        self._kernels.learn(self._address, type, server, count, total, squares, 0, TAUGHT)

    def score(self, server: int, count: int, total: float, age: int) -> None:
        """Count rewards towards the lift. `server` is where the jobs were sent, whichever did them."""
        self._kernels.score(self._address, server, age, count, total)

    def time_out(self, type: int, server: int, count: int, age: int = 0) -> None:
        """Pending jobs will have no report."""
        if (reward := self.problem.missing) is None:
            self._kernels.forget(self._address, type, server, count, age)
        else:
            self._kernels.learn(
                self._address, type, server, count, count * reward, count * reward**2, age, TIMED_OUT
            )

    def vouch(self, server: int, count: int, age: int) -> None:
        """The server has said that jobs are done, so it is not silent."""
        self._kernels.vouch(self._address, server, count, age)

    def free(self, type: int, server: int, count: int, paid: Charges) -> None:
        """Give back the jobs' places. A negative count takes them."""
        self._kernels.free(self._address, type, server, count, np.array(paid, np.float64))

    def empty_places(self) -> None:
        self.state.accounts["held"][self.state.constraints["span"] == HELD] = 0

    def move(
        self,
        type: int,
        source: int,
        target: int,
        count: int,
        paid: Charges,
        age: int = 0,
        is_pending: bool = True,
    ) -> None:
        """Another server did these jobs, or with a `target` of -1 none did. `paid` goes back to the source,
        and the target is charged its own expected costs, whatever its hard limits."""
        self._kernels.move(
            self._address, type, source, target, count, np.array(paid, np.float64), age, is_pending
        )

    def usual_cost(self, constraint: int) -> float:
        """What the job usually costs, by the first guesses or the reports if more; 0 if unknown."""
        return float(self._usual_costs[constraint] * self._sizes[constraint])

    def usual_weight(self, constraint: int) -> float:
        """What a job of the usual size uses."""
        cost = self._usual_costs[constraint] if self.problem.constraints[constraint].kind.is_money else 1.0
        return float(cost * regret.usual_size(self.state, constraint))

    def report_cost(
        self, constraint: int, type: int, server: int, count: int, total: float, charged: float
    ) -> None:
        """Jobs that were each charged `charged` cost `total` together: book the difference, and learn."""
        self._forget_charges()
        self._kernels.learn_cost(self._address, constraint, type, server, count, total, charged, True)

    def teach_cost(self, constraint: int, type: int, server: int, count: int, total: float) -> None:
        """Learn from the cost of jobs that we never sent."""
        self._forget_charges()
        self._kernels.learn_cost(self._address, constraint, type, server, count, total, 0.0, False)

    # Limits and servers. In the arrays by server, NaN leaves that one as it is.

    def _accounts(self, constraint: int, values: Floats) -> list[tuple[int, int, float]]:
        holders = values[:1] if self.problem.constraints[constraint].shared else values
        books = range(constraint, len(self.problem.books), len(self.problem.constraints))
        return [
            (book, server, value)
            for book in books
            for server, value in enumerate(holders.tolist())
            if value == value
        ]

    def grant(self, constraint: int, amounts: Floats, over_slots: int | None) -> None:
        """Add to each server's allowance, at once or evenly. A server that is not bound needs none."""
        bound = self.state.accounts["bound"][constraint].tolist()
        for book, server, amount in self._accounts(constraint, amounts):
            if amount and bound[server]:
                self._kernels.grant(self._address, book, server, amount, over_slots or 0)

    def set_limit(self, constraint: int, limits: Floats) -> None:
        """From the slot in progress on."""
        for account in self._accounts(constraint, limits):
            self._kernels.set_limit(self._address, *account)

    def set_spent(self, constraint: int, amounts: Floats) -> None:
        """What the period in progress has used."""
        for account in self._accounts(constraint, amounts):
            self._kernels.set_spent(self._address, *account)

    def set_available(self, server: int, available: bool) -> None:
        self._kernels.set_available(self._address, server, available)

    def close_period(self, period: regret.ClosedPeriod) -> None:
        """Bank the regret that `assess` found on a copy. A period that is already closed is ignored."""
        regret.close_period(self.state, period)


def compile_kernels() -> None:
    """Compile now, or load from numba's cache, so that the first job does not wait for it."""
    compiled()
