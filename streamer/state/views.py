"""A pool as of its last commit. Other threads read these, and never the live pool."""

from typing import NamedTuple

from streamer.policy import Memory, Policy, Problem
from streamer.pool import Scale
from streamer.state.journal import Journal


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
        policy = Policy(self.problem, seed=0)
        policy.adopt(self.layout, self.memory)
        return policy


def view_of(journal: Journal) -> PoolView:
    pool = journal.pool
    return PoolView(
        pool.name,
        pool.policy.problem,
        pool.scale,
        pool.policy.layout(),
        journal.memory,
        pool.ledger.pending,
        pool.timed_out,
        pool.unassigned.copy(),
        dict(pool.handed_over),
    )
