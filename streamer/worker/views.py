"""A pool as of its last commit. Other threads read these, and never the live pool."""

from typing import NamedTuple

from streamer.dispatch.saved import Memory
from streamer.dispatch.scale import Scale
from streamer.policy import Policy, new_policy
from streamer.policy.problem import Problem
from streamer.worker.state_topic import StoredPool


class PoolView(NamedTuple):
    name: str
    problem: Problem
    scale: Scale
    layout: bytes
    memory: Memory
    pending: int
    timed_out: int
    unassigned: dict[str, int]
    handed_over: dict[str, int]

    def policy(self) -> Policy:
        """A copy of the caller's own."""
        policy = new_policy(self.problem, seed=0)
        policy.adopt(self.layout, self.memory)
        return policy


def view_of(stored: StoredPool) -> PoolView:
    pool = stored.pool
    return PoolView(
        pool.name,
        pool.policy.problem,
        pool.scale,
        pool.policy.layout(),
        stored.journal.memory,
        pool.ledger.pending,
        pool.timed_out,
        pool.unassigned.copy(),
        dict(pool.handed_over),
    )
