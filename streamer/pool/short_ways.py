"""The two commonest events, a lone job and a reward, each in one function. They set a worker's speed.

Anything out of the ordinary goes to the full handler, before it has changed anything. A test holds both
ways to the same outputs and the same findings.
"""

from math import hypot

from streamer.events import Arrival, AssignedJob, Assignment, Output, Reward
from streamer.pool.feedback.finding import open_as
from streamer.pool.feedback.rewards import apply_reward
from streamer.pool.jobs import outputs
from streamer.pool.jobs.arrivals import apply_arrival
from streamer.pool.jobs.placing import REASONS
from streamer.pool.ledger import Context
from streamer.pool.pool import Pool
from streamer.pool.time import passing


def take_arrival(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> list[Output]:
    jobs = arrival.jobs
    if not (jobs and len(jobs) == 1 and pool.is_plain and size <= pool.sure_to_fit) or arrival.counts:
        return apply_arrival(pool, arrival, size, timestamp)
    job, ledger, policy = jobs[0], pool.ledger, pool.policy
    job_id, job_type = f"{job.id}", pool.plain_types.get(job.type)
    has_no_lists = arrival.eligible is arrival.exclude is job.eligible is job.exclude is None
    if job_type is None or job_id in ledger.by_job or not has_no_lists:
        return apply_arrival(pool, arrival, size, timestamp)

    receipt = None if arrival.id is None else pool.check_unseen("arrival", arrival.id)
    if (slot := arrival.slot) is None:
        slot = passing.follow_arrival(pool, arrival, timestamp)
    elif slot != pool.clock.slot or pool.heeds_each_arrival:
        passing.follow_slot(pool, slot, False)
    context = None
    if pool.is_detailed:
        context = Context(pool.features.pack(job.features, policy.usual_values), False, pool.clock.now)
        policy.consider(context.values)

    output: Output
    name, server = pool.types.names[job_type], policy.place(job_type)
    if server < 0:
        output = outputs.unassigned(pool, slot, name, REASONS[server], 1, jobs, None)
    else:
        charged = policy.plain_charges[job_type][server] or policy.expected_costs(job_type, server)
        number = ledger.open(pool.clock.tick, job_type, server, 1, (job_id,), charged, context)
        listed, to = [AssignedJob(job_id, job.payload)], pool.servers.names[server]
        output = Assignment(f"{pool.id_prefix}{number}", pool.name, slot, name, to, 1, listed)
    if receipt is not None:
        pool.add_receipt(receipt)
    elif len(ledger.entries) > pool.most_open or len(ledger.by_job) > pool.most_open:
        pool.make_room()
    return [output]


def take_reward(pool: Pool, report: Reward, size: int, timestamp: int) -> list[Output] | None:
    """A job's reward by its id, or all of an assignment's as a list."""
    ledger, reward, rewards, sent = pool.ledger, report.reward, report.rewards, None
    is_bare = report.served_by is report.server is report.first is None
    if is_bare and report.cost is None and report.costs is None and pool.is_plain and not pool.has_places:
        if reward is not None and report.job is not None and rewards is None and report.assignment is None:
            sent, count = ledger.by_job.get(f"{report.job}"), 1
        elif rewards and reward is report.job is None:
            sent, count = open_as(pool, f"{report.assignment}"), len(rewards)
    if sent is None or sent.count != count or sent.rewarded or sent.bill:
        return apply_reward(pool, report, size, timestamp)
    if sent.context and (sent.context.is_retry or sent.context.draw):
        return apply_reward(pool, report, size, timestamp)

    if reward is None:
        scores = pool.scale.scores(rewards or ())
        total, squares = sum(scores), hypot(*scores) ** 2
    else:
        total = pool.scale.score(reward)
        squares = total * total
    if pool.is_detailed:
        pool.take_in_hand(sent)
    pool.policy.learn(sent.type, sent.server, count, total, squares, pool.clock.tick - sent.tick)
    ledger.pending -= count
    if sent.charged:  # its costs may still come
        sent.rewarded = (0, 1) if count == 1 else (0, count)  # a constant takes no memory
        ledger.touch(sent)
    else:
        ledger.close(sent)
    return None
