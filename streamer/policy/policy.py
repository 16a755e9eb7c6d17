"""One pool's policy, as Python sees it.

Types, servers and constraints are indexes, which the caller keeps in range. Rewards are in [0, 1], and higher
is better. `memory` is the whole state: the same memory and the same calls give the same decisions.
"""

from typing import NamedTuple

import numpy as np

from streamer.policy.kernels import compiled
from streamer.policy.memory.layout import allocate, axes_of, carry_over, configure, describe, open_saved
from streamer.policy.memory.tables import ADAPTIVE, Counts, Mask, Memory
from streamer.policy.optimum import regret
from streamer.policy.problem import Floats, Problem

_EVERY_SERVER = np.zeros(0, np.bool_)


class Explanation(NamedTuple):
    """A server's score for a job is estimate + bonus - sum(prices), all in reward per job."""

    estimate: float
    bonus: float
    prices: tuple[float, ...]  # one for each constraint


class Policy:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.memory, self.state = allocate(axes_of(problem))
        self._address = self.memory.ctypes.data  # `state` keeps that memory alive
        self._kernels = compiled()
        self._layout = b""
        types, self._servers = self.state.pairs.shape
        self._split = np.zeros((types, self._servers + 2), np.int64)
        self._charges: dict[int, tuple[float, ...]] = {}  # shared by all open assignments of a pair
        # Reading a float from a memoryview is several times quicker than from an array.
        self._costs = [costs["expected"].data for costs in self.state.costs]
        self._usual_costs = self.state.constraints["usual_cost"].data
        self.state.pool["random"] = seed * 0x2545F4914F6CDD1D % 2**64
        configure(self.state, problem)
        self._kernels.prepare(self._address)
        self.state.pool["changes"] = 0

    def layout(self) -> bytes:
        """The description to save beside `memory`."""
        self._layout = self._layout or describe(self.problem)
        return self._layout

    def adopt(self, layout: bytes, memory: Memory) -> None:
        """Take over saved state by name, keeping all that applies to this problem."""
        self._charges.clear()
        if layout == self.layout():
            self.memory[:] = memory
            return
        axes, saved = open_saved(layout, memory)
        regret.close_period(saved, regret.measure_period(saved))
        self.memory[:] = 0
        carry_over(saved, axes, self.state, axes_of(self.problem))
        accounts = self.state.accounts
        prices = np.maximum(accounts["queue"], 0) * accounts["gain"]
        configure(self.state, self.problem)
        self._kernels.prepare(self._address)
        self.state.pool["period_changes"] = self.state.pool["changes"]
        if saved.pool["rule"] == ADAPTIVE != self.state.pool["rule"]:
            accounts["queue"] = prices / accounts["gain"] - accounts["reserve"]

    def rescale(self, offset: float, factor: float) -> None:
        """The range of rewards has changed: what was learnt as r is now offset + factor * r."""
        pool, pairs = self.state.pool, self.state.pairs
        for evidence in (pool, pairs):
            weight, total = evidence["weight"], evidence["total"]
            squares = offset**2 * weight + 2 * offset * factor * total + factor**2 * evidence["squares"]
            evidence["total"] = np.clip(offset * weight + factor * total, 0, weight)
            evidence["squares"] = np.clip(squares, 0, evidence["total"])
        for prefix in ("", "period_"):
            pairs[f"{prefix}reward_sum"] *= factor
            pairs[f"{prefix}reward_sum"] += offset * pairs[f"{prefix}rewards_seen"]
        self._charges.clear()
        pairs["rise"] = pairs["fall"] = 0
        pool["banked_regret"] *= abs(factor)
        self._kernels.prepare(self._address)

    def advance(self, slots: int) -> None:
        """Close the slot in progress, then `slots - 1` empty ones."""
        if slots > 0:
            self._kernels.advance(self._address, slots)

    def place(self, type: int, eligible: Mask | None = None) -> int:
        """Send one job: its server, NO_ELIGIBLE_SERVER or LIMIT_REACHED."""
        mask = _EVERY_SERVER if eligible is None else eligible
        server: int = self._kernels.place(self._address, type, mask)
        return server

    def split(self, counts: Counts, eligible: Mask | None = None) -> Counts:
        """Send `counts` jobs of each type. The result, good until the next split, has a row for each type
        and a column for each server, then two more that LIMIT_REACHED and NO_ELIGIBLE_SERVER index."""
        counts = np.ascontiguousarray(counts, np.int64)
        self._kernels.split(
            self._address, counts, _EVERY_SERVER if eligible is None else eligible, self._split
        )
        return self._split

    def book(self, type: int, server: int, count: int) -> None:
        """Charge jobs that a subclass has placed by a rule of its own."""
        self._kernels.book(self._address, type, server, count)

    def learn(self, type: int, server: int, count: int, total: float, squares: float) -> None:
        """The rewards of `count` pending jobs: their sum, and the sum of their squares."""
        self._kernels.learn(self._address, type, server, count, total, squares, True)

    def teach(self, type: int, server: int, count: int, total: float, squares: float) -> None:
        """The same for jobs that we never sent."""
        self._kernels.learn(self._address, type, server, count, total, squares, False)

    def forget(self, type: int, server: int, count: int) -> None:
        """Pending jobs have timed out with no reward."""
        self._kernels.forget(self._address, type, server, count)

    def expected_costs(self, type: int, server: int) -> tuple[float, ...]:
        """What each budget charges such a job, until the next cost is learnt."""
        charges = self._charges.get(pair := type * self._servers + server)
        if charges is None:
            charges = self._charges[pair] = tuple([table[type, server] for table in self._costs])
        return charges

    def usual_cost(self, constraint: int) -> float:
        """What a job usually costs: by the first guesses or the reports, whichever is more; 0 if unknown."""
        return float(self._usual_costs[constraint])

    def report_cost(
        self, constraint: int, type: int, server: int, count: int, total: float, charged: float
    ) -> None:
        """Jobs that were each charged `charged` cost `total` together: book the difference, and learn."""
        self._charges.clear()
        self._kernels.learn_cost(self._address, constraint, type, server, count, total, charged, True)

    def teach_cost(self, constraint: int, type: int, server: int, count: int, total: float) -> None:
        """Learn from the cost of jobs that we never sent."""
        self._charges.clear()
        self._kernels.learn_cost(self._address, constraint, type, server, count, total, 0.0, False)

    def move(self, type: int, source: int, target: int, count: int, paid: tuple[float, ...]) -> None:
        """Another server did these pending jobs. `paid`, for each budget and job, goes back to the source,
        and the target is charged its own expected costs, whatever its hard limits."""
        self._kernels.move(self._address, type, source, target, count, np.array(paid, np.float64))

    def grant(self, constraint: int, amounts: Floats, over_slots: int | None) -> None:
        """Add to each server's allowance, at once or evenly. A server that is not bound needs none."""
        bound = self.state.accounts["bound"][constraint].tolist()
        for server, amount in enumerate(amounts.tolist()):
            if amount and bound[server]:
                self._kernels.grant(self._address, constraint, server, amount, over_slots or 0)

    def set_limit(self, constraint: int, limits: Floats) -> None:
        """New limits per slot, from the slot in progress on. NaN leaves a server's as it is."""
        holders = limits[:1] if self.problem.constraints[constraint].shared else limits
        for server in np.flatnonzero(~np.isnan(holders)):
            self._kernels.set_limit(self._address, constraint, server, limits[server])

    def set_available(self, server: int, available: bool) -> None:
        self._kernels.set_available(self._address, server, available)

    def explain(self, type: int, server: int) -> Explanation:
        """The server's score for the next job of this type."""
        prices = np.zeros(len(self.problem.constraints))
        estimate, bonus = self._kernels.explain(self._address, type, server, prices)
        return Explanation(estimate, bonus, tuple(prices.tolist()))

    def close_period(self, period: regret.ClosedPeriod) -> None:
        """Bank the regret that `assess` found on a copy. A period that is already closed is ignored."""
        regret.close_period(self.state, period)


def compile_kernels() -> None:
    """Compile now, or load from numba's cache, so that the first job does not wait for it."""
    compiled()
