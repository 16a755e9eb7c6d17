"""Place an arrival's jobs, and put those that fared alike into one output."""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from streamer.events import Arrival, Job, Nowhere, Output
from streamer.pool.jobs import outputs, placing, sizes, waiting
from streamer.pool.jobs.placing import Lot
from streamer.pool.jobs.requests import UNKNOWN_TYPE, Request, request_of, type_of
from streamer.pool.pool import Pool

_GOLDEN = 0.6180339887498949
Fate = tuple[list[Lot], Nowhere, int]  # the lots that were sent, and why so many others were not


class _Group(Struct, gc=False):
    lot: Lot | None
    count: int
    jobs: list[Job]


def send_all(pool: Pool, slot: int, jobs: Sequence[Job], arrival: Arrival, room: int | None) -> list[Output]:
    requests = [request_of(pool, job) for job in jobs]
    if len(requests) == 1 and not arrival.counts:
        fates = [_decide(pool, requests[0])]
        if lots := fates[0][0]:
            return [outputs.assignment(pool, slot, lots[0], 1, jobs)]
    else:
        fates = _decide_each(pool, requests) if requests else []
    others = Job("", eligible=arrival.eligible, exclude=arrival.exclude) if arrival.counts else None
    if arrival.counts:
        counted = _counted(pool, arrival.counts, arrival)
        requests, fates = requests + counted, fates + _decide_counts(pool, counted)
    return _outputs(pool, slot, _groups(pool, requests, fates), others, room)


def _decide_each(pool: Pool, requests: list[Request]) -> list[Fate]:
    """In a mixed order, so that a list sorted by type gives none the first pick. A queue keeps order."""
    order = sorted(
        range(len(requests)), key=lambda place: place if pool.queue.max_wait else place * _GOLDEN % 1
    )
    fates = {place: _decide(pool, requests[place]) for place in order}
    return [fates[place] for place in range(len(requests))]


def _decide(pool: Pool, request: Request) -> Fate:
    if request.type == UNKNOWN_TYPE:
        return [], "unknown_type", request.count
    lots, reason = placing.place(pool, request)
    fate = (lots, reason, 0) if lots else _left_over(pool, request, lots, reason)
    if request.job.exclude:
        pool.put_down()
    return fate


def _left_over(pool: Pool, request: Request, lots: list[Lot], reason: Nowhere) -> Fate:
    left = request.count - sum([lot.count for lot in lots])
    if left and pool.queue.max_wait:
        left, reason = waiting.wait(pool, request, left, reason)
    return lots, reason, left


def _counted(pool: Pool, counts: dict[str, int | None], arrival: Arrival) -> list[Request]:
    """Unknown types, then the others in the pool's order, so that the order of the keys changes nothing."""
    unknown: list[Request] = []
    known: dict[int, Request] = {}
    for name, count in counts.items():
        if count and (job_type := type_of(pool, name)) in known:
            known[job_type].count += count
        elif count:
            request = request_of(
                pool, Job("", name, eligible=arrival.eligible, exclude=arrival.exclude), count
            )
            if job_type == UNKNOWN_TYPE:
                unknown.append(request)
            else:
                known[job_type] = request
    return unknown + [known[job_type] for job_type in sorted(known)]


def _decide_counts(pool: Pool, requests: list[Request]) -> list[Fate]:
    fates: list[Fate] = [
        ([], "unknown_type", request.count) for request in requests if request.type == UNKNOWN_TYPE
    ]
    if known := requests[len(fates) :]:
        placed = placing.place_counts(pool, known)
        fates += [_left_over(pool, request, *result) for request, result in zip(known, placed, strict=True)]
        if known[0].job.exclude:
            pool.put_down()
    return fates


def _groups(pool: Pool, requests: list[Request], fates: list[Fate]) -> dict[tuple[Any, ...], _Group]:
    """A key is a lot's type, server and context; or the name of a type and a reason."""
    groups: dict[tuple[Any, ...], _Group] = {}
    for request, (lots, reason, left) in zip(requests, fates, strict=True):
        job = request.job
        parts: list[tuple[tuple[Any, ...], Lot | None, int]] = [
            ((lot.type, lot.server, lot.context), lot, lot.count) for lot in lots
        ]
        if left:
            name = (
                pool.config.job_types[request.type]
                if request.type != UNKNOWN_TYPE
                else ""
                if job.type is None
                else str(job.type)
            )
            parts.append(((name, reason), None, left))
        for key, lot, count in parts:
            if (group := groups.get(key)) is None:
                group = groups[key] = _Group(lot, 0, [])
            group.count += count
            if job.id != "":
                group.jobs.append(job)
    return groups


def _outputs(
    pool: Pool, slot: int, groups: dict[tuple[Any, ...], _Group], others: Job | None, room: int | None
) -> list[Output]:
    results: list[Output] = []
    for key, group in groups.items():
        for count, jobs in (
            ((group.count, group.jobs),) if room is None else sizes.parts(pool, group.count, group.jobs, room)
        ):
            if group.lot:
                results.append(outputs.assignment(pool, slot, group.lot, count, jobs))
            else:
                results.append(outputs.unassigned(pool, slot, key[0], key[1], count, jobs, others))
    return results
