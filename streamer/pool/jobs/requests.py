"""Jobs as the policy is asked about them: by indexes, with the servers that they may go to."""

import numpy as np
from msgspec import Struct

from streamer.events import Job, Name
from streamer.policy import Mask
from streamer.pool.notices import note_stale_name
from streamer.pool.pool import Pool

UNKNOWN_TYPE = -1


class Request(Struct, gc=False):
    """One job; or `count` that are alike, for which a job with an empty id stands."""

    job: Job
    count: int
    type: int
    eligible: Mask | None
    values: bytes
    baseline: int


def type_of(pool: Pool, name: Name | None) -> int:
    """A job needs no type where there is only one."""
    if name is None:
        return 0 if len(pool.types.names) == 1 else UNKNOWN_TYPE
    index = pool.types.find(name)
    return UNKNOWN_TYPE if index is None else index


def request_of(pool: Pool, job: Job, count: int = 1, values: bytes | None = None) -> Request:
    if values is None:
        values = pool.features.pack(job.features, pool.policy.usual_values) if pool.features.declared else b""
    named = (
        servers_in(pool, [job.baseline], "baseline")
        if job.baseline is not None and pool.config.rollout
        else ()
    )
    eligible = None if job.eligible is None and not job.exclude else eligible_for(pool, job)
    return Request(job, count, type_of(pool, job.type), eligible, values, named[0] if named else -1)


def eligible_for(pool: Pool, job: Job) -> Mask:
    mask = np.full(len(pool.config.servers), job.eligible is None)
    mask[servers_in(pool, job.eligible or [], "eligible")] = True
    mask[servers_in(pool, job.exclude or [], "exclude")] = False
    return mask


def servers_in(pool: Pool, names: list[Name], field: str) -> list[int]:
    """One stale name does not spoil a list."""
    servers = []
    for name in names:
        if (server := pool.servers.find(name)) is None:
            note_stale_name(pool, field, str(name))
        else:
            servers.append(server)
    return servers
