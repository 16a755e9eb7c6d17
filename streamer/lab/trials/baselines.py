"""Simpler rules to compare the policies with.

They keep the same books and respect outages and eligibility. None of them knows of hard limits.
"""

import math
import random
from dataclasses import replace

import numpy as np

from streamer.policy import NO_ELIGIBLE_SERVER, Counts, Mask, Paper, Policy, Problem, fluid, read


class Baseline(Policy):
    def __init__(self, problem: Problem, seed: int, horizon: int) -> None:
        super().__init__(replace(problem, settings=Paper(horizon)), seed)  # which keeps UCB indexes
        self._random = random.Random(seed)
        self._available = list(range(len(problem.servers)))

    def odds(self, type: int, servers: list[int]) -> list[float]:
        """How likely each of these servers is to get the next job. Not all are 0."""
        raise NotImplementedError

    def set_available(self, server: int, available: bool) -> None:
        super().set_available(server, available)
        self._available = np.flatnonzero(read(self).available).tolist()

    def place(self, type: int, eligible: Mask | None = None) -> int:
        servers = [server for server in self._available if eligible is None or eligible[server]]
        if not servers:
            return NO_ELIGIBLE_SERVER
        server = self._choose(type, servers)
        self.book(type, server, 1)
        return server

    def split(self, counts: Counts, eligible: Mask | None = None) -> Counts:
        sent = np.zeros((len(counts), len(self.problem.servers) + 2), np.int64)
        for type, count in enumerate(counts.tolist()):
            for _ in range(count):
                sent[type, self.place(type, eligible)] += 1
        return sent

    def _choose(self, type: int, servers: list[int]) -> int:
        return self._random.choices(servers, self.odds(type, servers))[0]


class Ucb(Baseline):
    """The highest upper confidence bound, with no regard for constraints."""

    def odds(self, type: int, servers: list[int]) -> list[float]:
        indexes = self.state.pairs["index"][type].tolist()
        best = max(indexes[server] for server in servers)
        return [float(indexes[server] == best) for server in servers]


class ExploreThenCommit(Ucb):
    """The paper's baseline: UCB for N M ln T slots, then for ever the best routing for its estimates.

    The paper does not say what to do when no routing fits the estimates. This explores for as long again.
    """

    def __init__(self, problem: Problem, seed: int, horizon: int) -> None:
        super().__init__(problem, seed, horizon)
        self._slots = 0
        self._explore_until = len(problem.types) * len(problem.servers) * math.log(horizon)
        self._flow: list[list[float]] | None = None

    def advance(self, slots: int) -> None:
        super().advance(slots)
        self._slots += slots
        if self._flow is None and self._slots >= self._explore_until:
            self._flow = self._best_flow()
            self._explore_until *= 2

    def odds(self, type: int, servers: list[int]) -> list[float]:
        if self._flow is None:
            return super().odds(type, servers)
        odds = [self._flow[type][server] for server in servers]
        return odds if any(odds) else [1.0] * len(servers)

    def _best_flow(self) -> list[list[float]] | None:
        reading = read(self)
        rates = reading.sent.sum(axis=1) / self._slots
        weights, _, shared = fluid.constraints_of(self.problem, rates.sum())
        budgets = [place for place, rule in enumerate(self.problem.constraints) if rule.kind.is_money]
        for type, server in np.ndindex(*reading.sent.shape):
            weights[budgets, type, server] = self.expected_costs(type, server)
        limits = np.where(reading.bound, self.state.accounts["granted"] / self._slots, np.nan)
        best = fluid.solve(rates, np.nan_to_num(reading.estimate), weights, limits, shared)
        return None if best is None else list(best.flow.tolist())


class RoundRobin(Baseline):
    """Smooth weighted round robin for each type. The weights are the configured capacities, else equal."""

    def __init__(self, problem: Problem, seed: int, horizon: int) -> None:
        super().__init__(problem, seed, horizon)
        weights = np.full(len(problem.servers), np.nan)
        for rule in problem.constraints:
            if rule.kind.is_load:
                weights = np.fmin(weights, rule.limit)
        # A server with no capacity set counts as the largest.
        self._weights: list[float] = np.nan_to_num(weights, nan=np.nan_to_num(weights).max() or 1).tolist()
        self._credit = [[0.0] * len(weights) for _ in problem.types]

    def odds(self, type: int, servers: list[int]) -> list[float]:
        odds = [self._weights[server] for server in servers]
        return odds if any(odds) else [1.0] * len(servers)

    def _choose(self, type: int, servers: list[int]) -> int:
        credit, odds = self._credit[type], self.odds(type, servers)
        for server, weight in zip(servers, odds, strict=True):
            credit[server] += weight
        chosen = max(servers, key=credit.__getitem__)
        credit[chosen] -= sum(odds)
        return chosen
