"""The two commonest events, a lone job and a reward, each in one function. They set a worker's speed.

Each declines anything out of the ordinary before it has changed anything, and leaves that to the full
handler. A test holds both ways to the same outputs and the same findings. They spell out what the full
handlers call for, and compare each field with None by itself, as every step here is paid for each record.
"""

from math import hypot

from streamer.events import Arrival, AssignedJob, Assignment, Reward, Unassigned
from streamer.policy import EVERY_SERVER, REPORTED
from streamer.pool.feedback.finding import open_as
from streamer.pool.jobs import outputs
from streamer.pool.jobs.placing import REASONS
from streamer.pool.ledger import Context, OpenAssignment
from streamer.pool.pool import Pool
from streamer.pool.time import passing


def place_lone_job(pool: Pool, arrival: Arrival, size: int, timestamp: int) -> Assignment | Unassigned | None:
    """None if it declines."""
    jobs = arrival.jobs
    if jobs is None or len(jobs) != 1 or arrival.counts is not None or size > pool.sure_to_fit:
        return None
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
        return None

    receipt = None if arrival.id is None else pool.check_unseen("arrival", arrival.id)
    if (slot := arrival.slot) is None:
        slot = passing.follow_arrival(pool, arrival, timestamp)
    elif slot != pool.clock.slot or pool.heeds_each_arrival:
        passing.follow_slot(pool, slot, False)
    context = None
    if pool.is_detailed:
        context = Context(pool.features.pack(job.features, policy.usual_values), False, pool.clock.now)
        policy.consider(context.values)

    place = policy.raw_place
    output: Assignment | Unassigned
    if (server := place(job_type, EVERY_SERVER, 1)) < 0:
        output = outputs.unassigned(pool, slot, pool.types.names[job_type], REASONS[server], 1, jobs, None)
    else:
        charged = policy.plain_charges[job_type][server] or policy.expected_costs(job_type, server)
        number = ledger.next_number
        ledger.next_number = number + 1
        ledger.pending += 1
        ledger.entries[number] = ledger.by_job[job_id] = OpenAssignment(
            number, pool.clock.tick, job_type, server, 1, job_id, charged, (), None, context
        )
        output = Assignment(
            f"{pool.id_prefix}{number}",
            pool.name,
            slot,
            pool.types.names[job_type],
            pool.servers.names[server],
            1,
            [AssignedJob(job_id, job.payload)],
        )
    if receipt is not None:
        pool.add_receipt(receipt)
    elif len(ledger.entries) > pool.most_open or len(ledger.by_job) > pool.most_open:
        pool.make_room()
    return output


def learn_whole_reward(pool: Pool, report: Reward) -> bool:
    """A lone job's reward by its id, or all of an assignment's as a list. False if it declines."""
    if (
        report.served_by is not None
        or report.server is not None
        or report.first is not None
        or report.cost is not None
        or report.costs is not None
    ):
        return False
    ledger, reward = pool.ledger, report.reward
    if reward is not None and report.job is not None and report.assignment is None and report.rewards is None:
        sent, count = ledger.by_job.get(f"{report.job}"), 1
    elif reward is None and report.job is None and report.assignment is not None and report.rewards:
        sent, count = open_as(pool, f"{report.assignment}"), len(report.rewards)
    else:
        return False
    if sent is None or sent.count != count or sent.rewarded or sent.bill is not None:
        return False
    if (is_detailed := pool.is_detailed) and (pool.has_places or not pool.is_plain):
        return False
    if sent.context is not None and (sent.context.is_retry or sent.context.draw):
        return False

    if reward is None:
        scores = pool.scale.scores(report.rewards or ())
        total, squares = sum(scores), hypot(*scores) ** 2
    else:
        total = reward if pool.scale.is_unit and 0.0 <= reward <= 1.0 else pool.scale.score(reward)
        squares = total * total
    if is_detailed:
        pool.take_in_hand(sent)
    learn = pool.policy.raw_learn
    learn(sent.type, sent.server, count, total, squares, pool.clock.tick - sent.tick, REPORTED)
    ledger.pending -= count
    if sent.charged:  # its costs may still come
        sent.rewarded = (0, 1) if count == 1 else (0, count)  # a constant takes no memory
        if sent.number < ledger.saved_below:
            ledger.touched.add(sent.number)
    else:
        ledger.close(sent)
    return True
