"""A pool as of its last commit. Other threads read these, and never the live pool."""

from typing import NamedTuple

from streamer.config import PoolConfig
from streamer.policy import Memory, Policy, Problem
from streamer.pool import Pool, Scale
from streamer.state.journal import Journal


class QueueView(NamedTuple):
    jobs: int
    bytes: int
    longest_wait: float
    waited_jobs: int
    waited_seconds: float


class PoolView(NamedTuple):
    name: str
    config: PoolConfig
    problem: Problem
    scale: Scale
    layout: bytes
    memory: Memory
    slot: int | None
    pending: int
    timed_out: int
    distrusted: int
    unassigned: dict[str, int]
    handed_over: dict[str, int]
    unreadable: dict[str, int]
    queue: QueueView

    def policy(self) -> Policy:
        """A copy of the caller's own."""
        policy = Policy(self.problem, seed=0)
        policy.adopt(self.layout, self.memory)
        return policy


def view_of(journal: Journal) -> PoolView:
    return view_with(journal.pool, journal.memory)


def view_with(pool: Pool, memory: Memory) -> PoolView:
    queue = pool.queue
    longest_wait = pool.clock.now - queue.first_since if queue.jobs else 0.0
    return PoolView(
        pool.name,
        pool.config,
        pool.policy.problem,
        pool.scale,
        pool.policy.layout(),
        memory,
        pool.clock.slot,
        pool.ledger.pending,
        pool.timed_out,
        pool.clock.distrusted,
        pool.unassigned.copy(),
        dict(pool.handed_over),
        dict(pool.features.unreadable),
        QueueView(
            queue.jobs,
            queue.shelf.size + pool.carried.size,
            longest_wait,
            queue.waited_jobs,
            queue.waited_seconds,
        ),
    )
