"""Make a pool's outputs. An assignment also opens an entry in the ledger."""

from collections.abc import Sequence

from msgspec import UNSET

from streamer.events import AssignedJob, Assignment, Job, Nowhere, Unassigned, UnassignedJob
from streamer.policy import BASELINE
from streamer.pool.jobs.placing import Lot
from streamer.pool.pool import Pool


def assignment(pool: Pool, slot: int, lot: Lot, count: int, jobs: Sequence[Job]) -> Assignment:
    """For `count` jobs like those of the lot, of which these have ids."""
    config, context = pool.config, lot.context
    listed = [AssignedJob(f"{job.id}", job.payload) for job in jobs] if jobs else None
    ids = tuple([job.id for job in listed]) if listed else ()
    number = pool.ledger.open(pool.clock.tick, lot.type, lot.server, count, ids, lot.charged, context)
    output = Assignment(
        f"{pool.id_prefix}{number}",
        pool.name,
        slot,
        config.job_types[lot.type],
        config.servers[lot.server],
        count,
        listed or UNSET,
        lot.why or UNSET,
    )
    if context and context.draw and config.rollout:
        output.by = "baseline" if context.draw.arm == BASELINE else "policy"
        if not config.rollout.share:
            output.would = config.servers[context.draw.own]
    return output


def unassigned(
    pool: Pool, slot: int, job_type: str, reason: Nowhere, count: int, jobs: Sequence[Job], others: Job | None
) -> Unassigned:
    """`others` stands for those of the `count` that have no id."""
    pool.unassigned[reason] += count
    output = Unassigned(pool.name, slot, job_type, count, reason)
    if jobs:
        output.jobs = [whole(pool, job, job_type) for job in jobs]
    if count > len(jobs) and others:
        output.counts = {job_type: count - len(jobs)}
        output.eligible = UNSET if others.eligible is None else others.eligible
        output.exclude = others.exclude or UNSET
    return output


def whole(pool: Pool, job: Job, job_type: str) -> UnassignedJob:
    return UnassignedJob(
        str(job.id),
        job_type if job.type is None else str(job.type),
        job.payload,
        UNSET if job.eligible is None else job.eligible,
        job.exclude or UNSET,
        pool.features.to_resend(job.features) or UNSET,
        UNSET if job.baseline is None else job.baseline,
    )
