"""Apply an arrival: check all of it, move the clock, then send each job somewhere exactly once."""

from collections.abc import Sequence
from math import floor

from streamer.events import Arrival, AssignedJob, Assignment, Job, Output, Rejected, Rejection
from streamer.pool import spans
from streamer.pool.jobs import outputs, sizes, waiting
from streamer.pool.jobs.placing import REASONS
from streamer.pool.jobs.requests import servers_in
from streamer.pool.jobs.sending import send_all
from streamer.pool.pool import Pool
from streamer.pool.time import passing
from streamer.text import MAX_JOBS_IN_EVENT, child, shown


def apply_arrival(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> list[Output]:
    jobs: Sequence[Job] = arrival.jobs or ()
    counts, ledger, clock = arrival.counts, pool.ledger, pool.clock
    only = jobs[0] if len(jobs) == 1 and not counts else None
    if only is None or only.type is None or only.eligible or arrival.eligible is not None or arrival.exclude:
        _check(pool, arrival)
    room = None
    if 2 * size + 20_000 > pool.max_output_bytes or (arrival.eligible or arrival.exclude):
        room = sizes.room_for_jobs(pool) - sizes.of_lists(
            arrival
        )  # a smaller record's outputs are sure to fit
        sizes.check_sizes(pool, jobs, room)
    receipt = None if arrival.id is None else pool.check_unseen("arrival", arrival.id)
    slot = arrival.slot
    seconds = passing.time_of(pool, arrival, timestamp) if slot is None else None

    # From here on nothing is turned down, except single jobs as duplicates.
    if seconds is not None:
        slot = floor(seconds / pool.config.slot_seconds)
        if slot != clock.slot or pool.keeps_time or clock.strays or clock.trial:
            passing.follow_time(pool, seconds, timestamp, not (jobs or counts))
    elif slot is None:
        slot = clock.slot or 0
    elif slot != clock.slot or pool.keeps_time or clock.strays or clock.trial:
        passing.follow_slot(pool, slot, not (jobs or counts))
    if only and (output := _send_plain(pool, slot, only)):
        results = [output]
    else:
        results = waiting.release(pool) if pool.queue.jobs else []
        jobs, duplicates = _without_duplicates(pool, jobs) if jobs else ((), [])
        results += send_all(pool, slot, jobs, arrival, room)
        if duplicates:
            detail = f"jobs: {len(duplicates)} still pending and not served again: {shown(duplicates[:20])}"
            results.append(Rejected("duplicate", detail))
    if receipt is not None:
        pool.add_receipt(receipt)
    most = pool.config.max_open_assignments
    if len(ledger.entries) > most or len(ledger.by_job) > most:
        pool.make_room()
    return results


def _check(pool: Pool, arrival: Arrival) -> None:
    """Also gives each job the lists of servers that are on the whole event."""
    total, jobs = 0, arrival.jobs or []
    for name, count in arrival.counts.items() if arrival.counts else ():
        total += count or 0
        if total > MAX_JOBS_IN_EVENT:
            raise Rejection(
                "too_large", f"{child('counts', name)}: an event holds at most {MAX_JOBS_IN_EVENT:,} jobs"
            )
        if len(name) > 512:
            raise Rejection("invalid", f"{child('counts', name)}: a type has at most 512 characters")
    for job in jobs:
        job.eligible = arrival.eligible if job.eligible is None else job.eligible
        job.exclude = [*arrival.exclude, *(job.exclude or ())] if arrival.exclude else job.exclude
    # Where there are other jobs to serve, one with these faults comes out unassigned instead.
    if len(jobs) == 1 and not total and jobs[0].type is None and len(pool.types.names) > 1:
        raise Rejection("invalid", "jobs[0].type: missing")
    names = jobs[0].eligible if len(jobs) == 1 and not total else arrival.eligible
    if names and all(pool.servers.find(name) is None for name in names):
        pool.servers.require(
            names[0], "eligible" if arrival.eligible else f"jobs.eligible of {shown(jobs[0].id)}"
        )


def _send_plain(pool: Pool, slot: int, job: Job) -> Output | None:
    """The commonest job has only an id, a type and a payload. None leaves any other to `send_all`."""
    job_id, job_type, config = (
        f"{job.id}",
        None if job.type is None else pool.types.get(f"{job.type}"),
        pool.config,
    )
    if (
        job_type is None
        or pool.is_detailed
        or job_id in pool.ledger.by_job
        or config.explain
        or job.eligible is not None
        or job.exclude
    ):
        return None
    policy = pool.policy
    if (server := policy.place(job_type)) < 0:
        return outputs.unassigned(pool, slot, config.job_types[job_type], REASONS[server], 1, [job], None)
    number = pool.ledger.open(
        pool.clock.tick, job_type, server, 1, (job_id,), policy.expected_costs(job_type, server), None
    )
    listed = [AssignedJob(job_id, job.payload)]
    return Assignment(
        f"{pool.id_prefix}{number}",
        pool.name,
        slot,
        config.job_types[job_type],
        config.servers[server],
        1,
        listed,
    )


def _without_duplicates(pool: Pool, jobs: Sequence[Job]) -> tuple[Sequence[Job], list[str]]:
    ledger = pool.ledger
    fresh: dict[str, Job] = {}
    duplicates = []
    for job in jobs:
        job_id = f"{job.id}"
        if holder := ledger.by_job.get(job_id):
            if job.exclude and holder.server in servers_in(pool, job.exclude, "exclude"):
                ledger.supersede(job_id)
            elif pool.is_overdue(holder) or spans.holds(holder.rewarded, ledger.positions.get(job_id, 0)):
                ledger.release(job_id)
        if job_id in ledger.by_job or job_id in fresh or job_id in pool.queue.shelf.by_job:
            duplicates.append(job_id)
        else:
            fresh[job_id] = job
    return list(fresh.values()), duplicates
