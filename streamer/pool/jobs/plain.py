"""The short way for the commonest arrivals, in a pool with no queue, no rollout and no explanations.

Each gives what `sending` would, or None to leave the arrival to it.
"""

import numpy as np

from streamer.events import AssignedJob, Assignment, Job, Output
from streamer.pool.jobs import outputs
from streamer.pool.jobs.placing import REASONS
from streamer.pool.jobs.requests import UNKNOWN_TYPE, type_of
from streamer.pool.ledger import Context
from streamer.pool.pool import Pool


def send_one(pool: Pool, slot: int, job: Job) -> list[Output] | None:
    job_id, ledger, policy = f"{job.id}", pool.ledger, pool.policy
    job_type = type_of(pool, None) if job.type is None else pool.types.get(f"{job.type}", UNKNOWN_TYPE)
    if job_type < 0 or job_id in ledger.by_job or job.eligible is not None or job.exclude:
        return None
    context = None
    if pool.is_detailed:
        context = Context(pool.features.pack(job.features, policy.usual_values), False, pool.clock.now)
        policy.consider(context.values)
    name, server = pool.types.names[job_type], policy.place(job_type)
    if server < 0:
        return [outputs.unassigned(pool, slot, name, REASONS[server], 1, [job], None)]
    charged = policy.expected_costs(job_type, server)
    number = ledger.open(pool.clock.tick, job_type, server, 1, (job_id,), charged, context)
    listed = [AssignedJob(job_id, job.payload)]
    return [
        Assignment(f"{pool.id_prefix}{number}", pool.name, slot, name, pool.servers.names[server], 1, listed)
    ]


def send_counts(pool: Pool, slot: int, counts: dict[str, int | None]) -> list[Output] | None:
    if pool.is_detailed:
        return None
    wanted = [0] * len(pool.types.names)
    for name, count in counts.items():
        if (job_type := pool.types.get(name)) is None:
            return None
        wanted[job_type] += count or 0
    results: list[Output] = []
    if not any(wanted):
        return results
    policy, servers, open_entry, tick = pool.policy, pool.servers.names, pool.ledger.open, pool.clock.tick
    sent = policy.split(np.array(wanted))
    for job_type, name in enumerate(pool.types.names):
        for server, count in enumerate(sent[job_type].tolist() if wanted[job_type] else ()):
            if count and server < len(servers):
                number = open_entry(
                    tick, job_type, server, count, (), policy.expected_costs(job_type, server), None
                )
                results.append(
                    Assignment(f"{pool.id_prefix}{number}", pool.name, slot, name, servers[server], count)
                )
            elif count:  # the last two columns are the negative codes for nowhere
                results.append(
                    outputs.unassigned(
                        pool, slot, name, REASONS[server - len(servers) - 2], count, (), Job("")
                    )
                )
    return results
