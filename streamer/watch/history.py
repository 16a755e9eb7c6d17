"""A pool's counters over the last hour of watching. Saved state has totals only, so rates come from here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.dispatch import PoolSummary

_KEPT_SECONDS = 3_600
_STEPS = 60  # of a chart, at most
_RATE_SECONDS = 30
_JOBS_A_STEP = 40  # with fewer, a share is mostly noise


class Totals(NamedTuple):
    at: float
    jobs: int
    rewards: int
    unassigned: int
    sent: NDArray[np.int64]  # by server


class Flow(NamedTuple):
    """For each second, of late."""

    jobs: float
    rewards: float
    unassigned: float


class Routing(NamedTuple):
    seconds: float
    shares: NDArray[np.float64]  # servers x equal steps of time; all 0 in a step with no job


class Timeline(NamedTuple):
    """Never changed, so any thread may read it. It holds about a hundred readings however long it runs."""

    servers: tuple[str, ...] = ()
    totals: tuple[Totals, ...] = ()

    def with_reading(self, summary: PoolSummary, at: float) -> "Timeline":
        servers = tuple(server.name for server in summary.servers)
        sent = np.array([server.sent for server in summary.servers], dtype=np.int64)
        latest = Totals(at, summary.assigned, summary.rewards, sum(summary.unassigned.values()), sent)
        if servers != self.servers or latest.jobs < self.totals[-1].jobs:  # another pool, or a restored one
            return Timeline(servers, (latest,))
        return Timeline(servers, (*self._thinned(at), latest))

    def _thinned(self, now: float) -> list[Totals]:
        """They are totals, so leaving one out loses no job."""
        gap = min(now - self.totals[0].at, _KEPT_SECONDS) / _STEPS / 2
        kept: list[Totals] = []
        for totals in self.totals:
            age = now - totals.at
            if age <= _KEPT_SECONDS and (not kept or age <= _RATE_SECONDS or totals.at - kept[-1].at >= gap):
                kept.append(totals)
        return kept

    def flow(self) -> Flow | None:
        """Over half a minute, or as long as it takes to see a few jobs. None until the second reading."""
        *earlier, last = self.totals
        if not earlier:
            return None
        recent = [totals for totals in earlier if last.at - totals.at <= 10 * _RATE_SECONDS] or earlier[-1:]
        enough = [t for t in recent if last.at - t.at >= _RATE_SECONDS and last.jobs - t.jobs >= 5]
        first = enough[-1] if enough else recent[0]
        grown = last.jobs - first.jobs, last.rewards - first.rewards, last.unassigned - first.unassigned
        return Flow(*(max(count, 0) / (last.at - first.at) for count in grown))

    def idle_seconds(self) -> float:
        """For how long no job has been seen, at least."""
        last = self.totals[-1]
        return last.at - next(totals.at for totals in self.totals if totals.jobs == last.jobs)

    def routing(self) -> Routing | None:
        first = next(one for one in reversed(self.totals) if one.jobs == self.totals[0].jobs)  # as jobs began
        last = self.totals[-1]
        if (total := int((last.sent - first.sent).sum())) <= 0:
            return None
        steps = max(min(_STEPS, len(self.totals) - 1, total // _JOBS_A_STEP), 1)
        edges, times = np.linspace(first.at, last.at, steps + 1), [totals.at for totals in self.totals]
        by_server = np.array([totals.sent for totals in self.totals]).T
        jobs = np.maximum(np.diff([np.interp(edges, times, sent) for sent in by_server]), 0)
        return Routing(last.at - first.at, jobs / np.maximum(jobs.sum(axis=0), 1e-9))
