"""Apply an arrival: check all of it, move the clock, then send each job somewhere exactly once."""

from collections.abc import Sequence
from math import floor

import numpy as np
from msgspec import UNSET

from streamer.events import Arrival, AssignedJob, Job, Nowhere, Output, Rejected, Rejection, Why, seconds_of
from streamer.policy import LIMIT_REACHED, NO_ELIGIBLE_SERVER, Mask
from streamer.pool import outputs, sizes, spans
from streamer.pool.pool import Pool
from streamer.text import MAX_JOBS_IN_EVENT, child, shown

_REASONS: dict[int, Nowhere] = {NO_ELIGIBLE_SERVER: "no_eligible_server", LIMIT_REACHED: "limit_reached"}
_GOLDEN = 0.6180339887498949


def apply_arrival(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> list[Output]:
    jobs, counts, ledger = arrival.jobs or (), arrival.counts, pool.ledger
    if counts:
        _check_counts(counts)
    for job in jobs:
        if job.eligible:
            _eligible(pool, job)
    room = None
    if 2 * size + 20_000 > pool.max_output_bytes:  # a smaller record's outputs are sure to fit
        room = sizes.room_for_jobs(pool)
        sizes.check_sizes(pool, jobs, room)
    receipt = None if arrival.id is None else pool.check_unseen("arrival", arrival.id)
    slot = _slot_by_time(pool, arrival, timestamp) if arrival.slot is None else arrival.slot

    # From here on nothing is turned down, except single jobs as duplicates.
    if slot is None:
        slot = pool.clock.slot or 0
    elif slot != pool.clock.slot or pool.clock.strays:
        pool.observe(slot)
    if len(jobs) == 1 and not counts and (output := _send_one(pool, slot, jobs[0])):
        results = [output]
    else:
        results = _send_many(pool, slot, jobs, counts or {}, room)
    if receipt is not None:
        pool.add_receipt(receipt)
    most = pool.config.max_open_assignments
    if len(ledger.entries) > most or len(ledger.by_job) > most:
        pool.make_room()
    return results


def _check_counts(counts: dict[str, int | None]) -> None:
    total = 0
    for name, count in counts.items():
        total += count or 0
        if total > MAX_JOBS_IN_EVENT:
            limit = f"an event holds at most {MAX_JOBS_IN_EVENT:,} jobs"
            raise Rejection("too_large", f"{child('counts', name)}: {limit}")
        if len(name) > 512:
            raise Rejection("invalid", f"{child('counts', name)}: a type has at most 512 characters")


def _eligible(pool: Pool, job: Job) -> Mask | None:
    if job.eligible is None:
        return None
    mask = np.zeros(len(pool.config.servers), dtype=np.bool_)
    for name in job.eligible:
        server = pool.servers.get(str(name))
        if server is None:
            pool.servers.require(name, f"jobs.eligible of {shown(job.id)}")
        mask[server] = True
    return mask


def _slot_by_time(pool: Pool, arrival: Arrival, timestamp: int) -> int | None:
    seconds = None if arrival.time is None else seconds_of(arrival.time)
    # Exactly 1970 is a time that was never set, unless the pool's own clock is near there.
    if seconds or (seconds == 0 and abs(pool.clock.slot or 0) <= pool.config.max_slot_gap):
        return floor(seconds / pool.config.slot_seconds)
    return floor(timestamp / 1000 / pool.config.slot_seconds) if timestamp >= 0 else None


def _send_one(pool: Pool, slot: int, job: Job) -> Output | None:
    """The commonest event has nothing to group or to split. Returns None to leave it to `_send_many`."""
    job_id, job_type, policy = f"{job.id}", pool.types.get(f"{job.type}"), pool.policy
    if job_type is None or job_id in pool.ledger.by_job or pool.config.explain:
        return None
    server = policy.place(job_type, None if job.eligible is None else _eligible(pool, job))
    if server < 0:
        return outputs.unassigned(pool, slot, pool.config.job_types[job_type], _REASONS[server], 1, [job])
    return outputs.assignment(pool, slot, job_type, server, 1, (job_id,), [AssignedJob(job_id, job.payload)])


def _weighed(pool: Pool, job_type: int) -> list[Why]:
    """Taken before the decision, which itself moves the bonus and the prices."""
    return [outputs.explanation(pool, job_type, server) for server in range(len(pool.config.servers))]


def _send_many(
    pool: Pool, slot: int, jobs: Sequence[Job], counts: dict[str, int | None], room: int | None
) -> list[Output]:
    jobs, duplicates = _without_duplicates(pool, jobs) if jobs else ((), [])
    weighed = {}
    if pool.config.explain:
        types = {pool.types.get(name) for name in (*counts, *(str(job.type) for job in jobs))}
        weighed = {job_type: _weighed(pool, job_type) for job_type in types if job_type is not None}

    # A destination is (type, server), (type, code for nowhere), or (the name of an unknown type, 0).
    named = _place_jobs(pool, jobs) if jobs else {}
    totals = _split_counts(pool, counts) if counts else {}
    for destination, group in named.items():
        totals[destination] = totals.get(destination, 0) + len(group)

    results: list[Output] = []
    for destination, total in totals.items():
        job_type, server = destination
        whole: Sequence[Job] = named.get(destination, ())
        for count, part in ((total, whole),) if room is None else sizes.parts(pool, total, whole, room):
            if isinstance(job_type, str):
                results.append(outputs.unassigned(pool, slot, job_type, "unknown_type", count, part))
            elif server < 0:
                name = pool.config.job_types[job_type]
                results.append(outputs.unassigned(pool, slot, name, _REASONS[server], count, part))
            else:
                ids = tuple(str(job.id) for job in part) if part else ()
                listed = [AssignedJob(str(job.id), job.payload) for job in part]
                output = outputs.assignment(pool, slot, job_type, server, count, ids, listed or UNSET)
                if weighed:
                    output.why = weighed[job_type][server]
                results.append(output)
    if duplicates:
        detail = f"jobs: {len(duplicates)} still pending and not served again: {shown(duplicates[:20])}"
        results.append(Rejected("duplicate", detail))
    return results


Destination = tuple[int | str, int]


def _without_duplicates(pool: Pool, jobs: Sequence[Job]) -> tuple[Sequence[Job], list[str]]:
    ledger = pool.ledger
    fresh: dict[str, Job] = {}
    duplicates = []
    for job in jobs:
        job_id = str(job.id)
        holder = ledger.by_job.get(job_id)
        if holder and (
            pool.is_overdue(holder) or spans.holds(holder.rewarded, ledger.positions.get(job_id, 0))
        ):
            ledger.release(job_id)
            holder = None
        if holder or job_id in fresh:
            duplicates.append(job_id)
        else:
            fresh[job_id] = job
    return list(fresh.values()), duplicates


def _place_jobs(pool: Pool, jobs: Sequence[Job]) -> dict[Destination, list[Job]]:
    destinations: list[Destination] = [("", 0)] * len(jobs)
    # Decided in a mixed order, so that a list sorted by type does not give one type the first pick.
    for position in sorted(range(len(jobs)), key=lambda position: position * _GOLDEN % 1):
        job = jobs[position]
        job_type = pool.types.get(str(job.type))
        if job_type is None:
            destinations[position] = str(job.type), 0
        else:
            destinations[position] = job_type, pool.policy.place(job_type, _eligible(pool, job))
    groups: dict[Destination, list[Job]] = {}
    for job, destination in zip(jobs, destinations, strict=True):
        groups.setdefault(destination, []).append(job)
    return groups


def _split_counts(pool: Pool, counts: dict[str, int | None]) -> dict[Destination, int]:
    totals: dict[Destination, int] = {}
    known: dict[int, int] = {}
    for name, count in counts.items():
        job_type = pool.types.get(name)
        if count and job_type is None:
            totals[name, 0] = count
        elif count and job_type is not None:
            known[job_type] = known.get(job_type, 0) + count
    if known:
        wanted = np.zeros(len(pool.config.job_types), dtype=np.int64)
        for job_type, count in known.items():
            wanted[job_type] = count
        sent, servers = pool.policy.split(wanted), len(pool.config.servers)
        for job_type in sorted(known):  # so that the order of an object's keys changes nothing
            for column, count in enumerate(sent[job_type].tolist()):
                if count:  # the last two columns are the negative codes for nowhere
                    totals[job_type, column if column < servers else column - servers - 2] = count
    return totals
