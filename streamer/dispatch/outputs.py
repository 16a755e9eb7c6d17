"""The events that go out: assignments, which open an entry in the ledger, and unassigned jobs."""

from collections.abc import Iterator, Sequence

import msgspec
from msgspec import UNSET

from streamer.dispatch.events import Job, Output, Rejection
from streamer.dispatch.pool import Pool


def assignment(pool: Pool, slot: int, job_type: int, server: int, count: int, ids: tuple[str, ...]) -> Output:
    """The caller adds `jobs` if there are any."""
    charged = pool.policy.expected_costs(job_type, server)
    number = pool.ledger.open(pool.clock.tick, job_type, server, count, ids, charged)
    return {
        "kind": "assignment",
        "id": f"{pool.id_prefix}{number}",
        "pool": pool.name,
        "slot": slot,
        "type": pool.config.job_types[job_type],
        "server": pool.config.servers[server],
        "count": count,
    }


def listed(job: Job) -> Output:
    return {"id": str(job.id)} if job.payload is UNSET else {"id": str(job.id), "payload": job.payload}


def explanation(pool: Pool, job_type: int, server: int) -> Output:
    """What the policy weighs for this pair, in the user's unit of reward."""
    estimate, bonus, prices = pool.policy.explain(job_type, server)
    unit = abs(pool.scale.width)
    return {
        "estimate": pool.scale.reward(estimate),
        "bonus": bonus * unit if bonus < float("inf") else None,  # JSON has no infinity for an untried pair
        "prices": {name: price * unit for name, price in zip(pool.constraints.names, prices, strict=True)},
    }


def unassigned(pool: Pool, slot: int, job_type: str, reason: str, count: int, jobs: Sequence[Job]) -> Output:
    """Its `counts` and `jobs` are those of an arrival, so that it can be sent again."""
    pool.unassigned[reason] += count
    output = {
        "kind": "unassigned",
        "pool": pool.name,
        "slot": slot,
        "type": job_type,
        "count": count,
        "reason": reason,
    }
    if jobs:
        output["jobs"] = [_whole(job) for job in jobs]
    if count > len(jobs):
        output["counts"] = {job_type: count - len(jobs)}
    return output


def _whole(job: Job) -> Output:
    fields = listed(job) | {"type": str(job.type)}
    if job.eligible is not None:
        fields["eligible"] = job.eligible
    return fields


def _size(job: Job) -> int:
    return len(msgspec.json.encode(_whole(job))) + 1


def room_for_jobs(pool: Pool) -> int:
    """The bytes of an output that are left for jobs once its key and its other fields are in."""
    config = pool.config
    longest = [
        max(names, key=lambda name: len(name.encode())) for names in (config.job_types, config.servers)
    ]
    names = msgspec.json.encode([pool.name, longest * 2, list(config.constraints)])
    return pool.max_output_bytes - 400 - len(names) - 30 * len(config.constraints)


def check_sizes(pool: Pool, jobs: Sequence[Job], room: int) -> None:
    for position, job in enumerate(jobs):
        size = _size(job) + _unknown_type_size(pool, job)
        if size > room:
            raise Rejection("too_large", f"jobs[{position}]: {size:,} bytes; an output has room for {room:,}")


def _unknown_type_size(pool: Pool, job: Job) -> int:
    return 0 if str(job.type) in pool.types else 2 * len(msgspec.json.encode(str(job.type)))


def parts(pool: Pool, count: int, jobs: Sequence[Job], room: int) -> Iterator[tuple[int, Sequence[Job]]]:
    """Cut jobs of one type into runs that each fit an output. The last takes the jobs with no id."""
    start = used = 0
    room -= _unknown_type_size(pool, jobs[0]) if jobs else 0
    for position, job in enumerate(jobs):
        size = _size(job)
        if used + size > room and position > start:
            yield position - start, jobs[start:position]
            start, used = position, 0
        used += size
    yield count - start, jobs[start:]
