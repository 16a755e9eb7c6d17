"""Apply an arrival: check all of it, move the clock, then send each job somewhere exactly once."""

from collections.abc import Sequence

from streamer.events import Arrival, Job, Output, Rejected, Rejection, check_not_empty
from streamer.pool import spans
from streamer.pool.jobs import sizes, waiting
from streamer.pool.jobs.counts import send_counts
from streamer.pool.jobs.requests import servers_in
from streamer.pool.jobs.sending import send_all
from streamer.pool.pool import Pool
from streamer.pool.time import passing
from streamer.text import MAX_JOBS_IN_EVENT, child, shown


def apply_arrival(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> list[Output]:
    jobs, counts, clock, slot = arrival.jobs, arrival.counts, pool.clock, arrival.slot
    has_lists = arrival.eligible is not None or arrival.exclude is not None
    room = None
    _check(pool, arrival)
    if size > pool.sure_to_fit or has_lists:
        room = sizes.room_for_jobs(pool) - sizes.of_lists(arrival)
        sizes.check_sizes(pool, jobs or (), room)
    receipt = None if arrival.id is None else pool.check_unseen("arrival", arrival.id)

    # Once the time has been read nothing is turned down, except single jobs as duplicates.
    if slot is None:
        slot = passing.follow_arrival(pool, arrival, timestamp)
    elif slot != clock.slot or pool.heeds_each_arrival:
        passing.follow_slot(pool, slot, not (jobs or counts))
    results = None
    if counts and pool.is_plain and not (jobs or has_lists or pool.is_detailed):
        results = send_counts(pool, slot, counts)
    if results is None:
        results = _send_any(pool, slot, arrival, room)
    if receipt is not None:
        pool.add_receipt(receipt)
    if len(pool.ledger.entries) > pool.most_open or len(pool.ledger.by_job) > pool.most_open:
        pool.make_room()
    return results


def _send_any(pool: Pool, slot: int, arrival: Arrival, room: int | None) -> list[Output]:
    results = waiting.release(pool) if pool.queue.jobs else []
    jobs, duplicates = _without_duplicates(pool, arrival.jobs) if arrival.jobs else ((), [])
    results += send_all(pool, slot, jobs, arrival, room)
    if duplicates:
        detail = f"jobs: {len(duplicates)} still pending and not served again: {shown(duplicates[:20])}"
        results.append(Rejected("duplicate", detail))
    return results


def _check(pool: Pool, arrival: Arrival) -> None:
    """Also gives each job the lists of servers that are on the whole event."""
    check_not_empty(arrival)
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
