"""Jobs that fit nowhere wait. Each goes as soon as it fits, the earliest first, or runs out of time."""

import heapq

import numpy as np

from streamer.events import Nowhere, Output
from streamer.policy import NEVER
from streamer.pool.jobs import outputs, placing
from streamer.pool.jobs.queue import MOST_WAITING_BYTES, Way
from streamer.pool.jobs.requests import UNKNOWN_TYPE, Request, request_of
from streamer.pool.pool import Pool
from streamer.pool.time import passing

_ROUNDING = 1e-6  # seconds


def wait(pool: Pool, request: Request, count: int, reason: Nowhere) -> tuple[int, Nowhere]:
    """Queue jobs that are in hand and found no server. Returns how many are still left over, and why."""
    queue = pool.queue
    if pool.policy.misfit(request.type, request.eligible) == NEVER:
        return count, reason
    if (joining := min(count, pool.config.max_waiting - queue.jobs)) > 0:
        waiting = queue.waiting_of(
            request.job, pool.config.job_types[request.type], joining, request.values, pool.clock.now
        )
        if queue.add(waiting, _way_of(request), MOST_WAITING_BYTES - queue.shelf.size - pool.carried.size):
            count -= joining
    return count, "queue_full"


def _way_of(request: Request) -> Way:
    return request.type, None if request.eligible is None else request.eligible.tobytes()


def line_up(pool: Pool, features: list[tuple[str, bool]]) -> None:
    """Put restored jobs in their lanes. `features` are those that were declared when they were saved."""
    queue = pool.queue
    for number in list(queue.shelf.items):
        waiting = queue[number]
        if features != pool.features.declared:
            waiting.values = pool.features.pack(waiting.features, pool.policy.usual_values)
            queue.rewrite(number, waiting)
        queue.line_up(number, waiting, _way_of(request_of(pool, waiting.job, values=waiting.values)))
    if queue.jobs:  # even if the configuration no longer lets jobs wait
        pool.keeps_time, pool.is_detailed, pool.is_plain = True, True, False


def tick(pool: Pool, now_ms: float) -> list[Output]:
    """For a worker that has no record to give: release jobs and end waits by its own clock."""
    pool.now_ms = now_ms
    if pool.wake_at is not None:
        passing.follow_worker(pool)
    return release(pool)


def release(pool: Pool) -> list[Output]:
    """Call it after anything that may have made room, or moved the clock."""
    queue, clock = pool.queue, pool.clock
    # A leap that would end every wait does nothing to the queue until it is confirmed.
    is_in_doubt = pool.now_ms is None and clock.withheld * pool.config.slot_seconds > queue.max_wait
    if not queue.jobs or is_in_doubt:
        return []
    passing.keep_real_time(pool)
    results = _end_waits(pool, clock.now - queue.max_wait - _ROUNDING)
    firsts = [(number, way) for way in queue.lanes if (number := _first_to_go(pool, way)) is not None]
    heapq.heapify(firsts)
    is_fresh = True  # nothing has been sent since the lanes were looked at
    while firsts:
        number, way = heapq.heappop(firsts)
        if is_fresh or _first_to_go(pool, way) == number:
            results += _let_go(pool, number)
            is_fresh = False
        if way in queue.lanes and (after := _first_to_go(pool, way)) is not None:
            heapq.heappush(firsts, (after, way))
    results += _end_waits(pool, clock.now - queue.max_wait + _ROUNDING)
    if results:
        pool.make_room()
    return results


def _first_to_go(pool: Pool, way: Way) -> int | None:
    job_type, policy = way[0], pool.policy
    eligible = None if way[1] is None else np.frombuffer(bytearray(way[1]), np.bool_)

    def fits(sizes: tuple[float, ...]) -> bool:
        if sizes:
            policy.consider(pool.features.of_sizes(sizes))
        return job_type == UNKNOWN_TYPE or not policy.misfit(job_type, eligible)

    return pool.queue.lanes[way].first(fits)


def _let_go(pool: Pool, number: int) -> list[Output]:
    queue, waiting = pool.queue, pool.queue[number]
    request = request_of(pool, waiting.job, waiting.count, waiting.values)
    if request.type == UNKNOWN_TYPE:
        return [leave(pool, number, "unknown_type")]
    sent, _ = placing.place(pool, request)
    count = sum(lot.count for lot in sent)
    queue.waited_jobs += count
    queue.waited_seconds += count * (pool.clock.now - waiting.since)
    if not count:
        return [leave(pool, number, "limit_reached")]
    queue.take(number, waiting, count)
    return [
        outputs.assignment(pool, pool.clock.slot or 0, lot, lot.count, [request.job] * bool(waiting.id))
        for lot in sent
    ]


def _end_waits(pool: Pool, before: float) -> list[Output]:
    queue, results = pool.queue, []
    while queue.jobs and queue.first_since < before:
        results.append(leave(pool, queue.first(), "waited_too_long"))
    return results


def leave(pool: Pool, number: int, reason: Nowhere) -> Output:
    waiting = pool.queue[number]
    job, count = waiting.job, waiting.count
    pool.queue.take(number, waiting, count)
    return outputs.unassigned(
        pool, pool.clock.slot or 0, waiting.type, reason, count, [job] * bool(job.id), job
    )
