"""Keep each output small enough for a Kafka record."""

from collections.abc import Iterator, Sequence

import msgspec
import orjson

from streamer.events import Arrival, Job, Rejection
from streamer.pool.jobs.outputs import whole
from streamer.pool.pool import Pool


def _size(pool: Pool, job: Job) -> int:
    return len(msgspec.json.encode(whole(pool, job, pool.config.job_types[0]))) + 1


def room_for_jobs(pool: Pool) -> int:
    """The bytes of an output that are left for jobs once its key and its other fields are in."""
    config = pool.config
    longest = [
        max(names, key=lambda name: len(name.encode())) for names in (config.job_types, config.servers)
    ]
    names = orjson.dumps([pool.name, longest * 3, list(config.constraints)])
    return pool.max_output_bytes - 400 - len(names) - 30 * len(config.constraints)


def of_lists(arrival: Arrival) -> int:
    return len(msgspec.json.encode([arrival.eligible, arrival.exclude]))


def check_sizes(pool: Pool, jobs: Sequence[Job], room: int) -> None:
    for position, job in enumerate(jobs):
        size = _size(pool, job) + _unknown_type_size(pool, job)
        if size > room:
            raise Rejection("too_large", f"jobs[{position}]: {size:,} bytes; an output has room for {room:,}")


def _unknown_type_size(pool: Pool, job: Job) -> int:
    return 0 if job.type is None or str(job.type) in pool.types else 2 * len(orjson.dumps(str(job.type)))


def parts(pool: Pool, count: int, jobs: Sequence[Job], room: int) -> Iterator[tuple[int, Sequence[Job]]]:
    """Cut jobs of one type into runs that each fit an output. The last takes the jobs with no id."""
    start = used = 0
    room -= _unknown_type_size(pool, jobs[0]) if jobs else 0
    for position, job in enumerate(jobs):
        size = _size(pool, job)
        if used + size > room and position > start:
            yield position - start, jobs[start:position]
            start, used = position, 0
        used += size
    yield count - start, jobs[start:]
