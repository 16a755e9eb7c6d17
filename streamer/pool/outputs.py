"""Make a pool's outputs. An assignment also opens an entry in the ledger."""

from collections.abc import Sequence

from msgspec import UNSET, UnsetType

from streamer.events import AssignedJob, Assignment, Job, Nowhere, Unassigned, UnassignedJob, Why
from streamer.pool.pool import Pool


def assignment(
    pool: Pool,
    slot: int,
    job_type: int,
    server: int,
    count: int,
    ids: tuple[str, ...],
    jobs: list[AssignedJob] | UnsetType,
) -> Assignment:
    config, charged = pool.config, pool.policy.expected_costs(job_type, server)
    number = pool.ledger.open(pool.clock.tick, job_type, server, count, ids, charged)
    return Assignment(
        f"{pool.id_prefix}{number}",
        pool.name,
        slot,
        config.job_types[job_type],
        config.servers[server],
        count,
        jobs,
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
