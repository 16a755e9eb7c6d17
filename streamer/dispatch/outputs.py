"""The events that go out: assignments, which open an entry in the ledger, unassigned jobs, and refusals."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.dispatch.events import Job, Reason
from streamer.dispatch.pool import Pool

Nowhere = Literal["unknown_type", "no_eligible_server", "limit_reached"]
Jobs = Annotated[int, Meta(ge=1)]


class AssignedJob(Struct, gc=False):
    id: str
    payload: Any = UNSET


class Why(Struct, gc=False):
    """What the policy weighed, in the unit of the rewards. An untried pair's bonus may be infinite: null."""

    estimate: float
    bonus: float | None
    prices: dict[str, float]


class Assignment(Struct, tag_field="kind", tag="assignment", gc=False):
    """Jobs of one type for one server. Those with ids take the first positions."""

    id: str
    pool: str
    slot: int
    type: str
    server: str
    count: Jobs
    jobs: list[AssignedJob] | UnsetType = UNSET
    why: Why | UnsetType = UNSET


class UnassignedJob(Struct, gc=False):
    id: str
    type: str
    payload: Any = UNSET
    eligible: list[str | int] | UnsetType = UNSET


class Unassigned(Struct, tag_field="kind", tag="unassigned", gc=False):
    """Jobs that could go nowhere. With `kind` changed to arrival, it sends them again."""

    pool: str
    slot: int
    type: str
    count: Jobs
    reason: Nowhere
    jobs: list[UnassignedJob] | UnsetType = UNSET
    counts: dict[str, Jobs] | UnsetType = UNSET


class Rejected(Struct, tag_field="kind", tag="rejected", gc=False):
    """An event that was turned down. On Kafka it is a dead letter instead."""

    reason: Reason
    detail: str


Output = Assignment | Unassigned | Rejected


def assignment(
    pool: Pool, slot: int, job_type: int, server: int, count: int, ids: tuple[str, ...]
) -> Assignment:
    """The caller adds `jobs` if there are any."""
    config, charged = pool.config, pool.policy.expected_costs(job_type, server)
    number = pool.ledger.open(pool.clock.tick, job_type, server, count, ids, charged)
    return Assignment(
        f"{pool.id_prefix}{number}",
        pool.name,
        slot,
        config.job_types[job_type],
        config.servers[server],
        count,
    )


def explanation(pool: Pool, job_type: int, server: int) -> Why:
    estimate, bonus, prices = pool.policy.explain(job_type, server)
    unit = abs(pool.scale.width)
    return Why(
        pool.scale.reward(estimate),
        bonus * unit if bonus < float("inf") else None,
        {name: price * unit for name, price in zip(pool.constraints.names, prices, strict=True)},
    )


def unassigned(
    pool: Pool, slot: int, job_type: str, reason: Nowhere, count: int, jobs: Sequence[Job]
) -> Unassigned:
    pool.unassigned[reason] += count
    output = Unassigned(pool.name, slot, job_type, count, reason)
    if jobs:
        output.jobs = [whole(job) for job in jobs]
    if count > len(jobs):
        output.counts = {job_type: count - len(jobs)}
    return output


def whole(job: Job) -> UnassignedJob:
    eligible = UNSET if job.eligible is None else job.eligible
    return UnassignedJob(str(job.id), str(job.type), job.payload, eligible)
