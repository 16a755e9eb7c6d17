"""Place an arrival of bare counts in one call, in a pool with no queue, rollout, features or explanations."""

from streamer.events import Assignment, Job, Output
from streamer.pool.jobs import outputs
from streamer.pool.jobs.placing import REASONS
from streamer.pool.pool import Pool


def send_counts(pool: Pool, slot: int, counts: dict[str, int | None]) -> list[Output] | None:
    """Gives what `sending` would, or None to leave an unknown type to it."""
    wanted = [0] * len(pool.types.names)
    for name, count in counts.items():
        if (job_type := pool.plain_types.get(name)) is None:
            return None
        wanted[job_type] += count or 0
    results: list[Output] = []
    if not any(wanted):
        return results
    policy, servers, open_entry, tick = pool.policy, pool.servers.names, pool.ledger.open, pool.clock.tick
    for job_type, sent in enumerate(policy.split(wanted).tolist()):
        name = pool.types.names[job_type]
        for server, count in enumerate(sent if wanted[job_type] else ()):
            if count and server < len(servers):
                charged = policy.plain_charges[job_type][server] or policy.expected_costs(job_type, server)
                number = open_entry(tick, job_type, server, count, (), charged, None)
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
