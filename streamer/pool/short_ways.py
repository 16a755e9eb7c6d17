"""The two commonest events, a lone job and a reward, each in one function. They set a worker's speed.

Anything out of the ordinary goes to the full handler, before it has changed anything. A test holds both
ways to the same outputs and the same findings. Each field is compared with None by itself, which CPython does
in one step.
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
    if jobs is None or len(jobs) != 1 or arrival.counts is not None or size > pool.sure_to_fit:
        return apply_arrival(pool, arrival, size, timestamp)
    [job] = jobs
    ledger, policy = pool.ledger, pool.policy
    job_id, job_type = f"{job.id}", pool.plain_types.get(job.type)
    if (
        job_type is None
        or job_id in ledger.by_job
        or not pool.is_plain
        or arrival.eligible is not None
        or arrival.exclude is not None
        or job.eligible is not None
        or job.exclude is not None
    ):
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
        number = ledger.open_lone(pool.clock.tick, job_type, server, job_id, charged, context)
        listed, to = [AssignedJob(job_id, job.payload)], pool.servers.names[server]
        output = Assignment(f"{pool.id_prefix}{number}", pool.name, slot, name, to, 1, listed)
    if receipt is not None:
        pool.add_receipt(receipt)
    elif len(ledger.entries) > pool.most_open or len(ledger.by_job) > pool.most_open:
        pool.make_room()
    return [output]


def take_reward(pool: Pool, report: Reward, size: int, timestamp: int) -> list[Output] | None:
    """A job's reward by its id, or all of an assignment's as a list."""
    ledger, reward, sent = pool.ledger, report.reward, None
    if (
        report.served_by is None
        and report.server is None
        and report.first is None
        and report.cost is None
        and report.costs is None
        and pool.is_plain
        and not pool.has_places
    ):
        if report.assignment is None:
            if reward is not None and report.job is not None and report.rewards is None:
                sent, count = ledger.by_job.get(f"{report.job}"), 1
        elif report.rewards and reward is None and report.job is None:
            sent, count = open_as(pool, f"{report.assignment}"), len(report.rewards)
    if sent is None or sent.count != count or sent.rewarded or sent.bill is not None:
        return apply_reward(pool, report, size, timestamp)
    if sent.context is not None and (sent.context.is_retry or sent.context.draw):
        return apply_reward(pool, report, size, timestamp)

    if reward is None:
        scores = pool.scale.scores(report.rewards or ())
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
        if sent.number < ledger.saved_below:
            ledger.touched.add(sent.number)
    else:
        ledger.close(sent)
    return None
