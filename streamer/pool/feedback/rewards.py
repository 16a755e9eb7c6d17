"""Apply a reward event. The first report of each job's reward, and of each of its costs, counts."""

from collections.abc import Sequence
from math import hypot

from streamer.events import Output, Rejection, Reward
from streamer.pool import spans
from streamer.pool.feedback import bills
from streamer.pool.feedback.bills import Costs, constraint_of
from streamer.pool.feedback.finding import find_assignment, find_job
from streamer.pool.jobs import waiting
from streamer.pool.ledger import Bill, OpenAssignment
from streamer.pool.pool import Pool


def apply_reward(pool: Pool, report: Reward, size: int, timestamp: int) -> list[Output] | None:
    scores: Sequence[float]
    if report.rewards is None:
        scores = () if report.reward is None else (pool.scale.score(report.reward),)
    elif report.reward is None:
        scores = pool.scale.scores(report.rewards)
    else:
        raise Rejection("invalid", "reward, rewards: expected only one of them")
    costs = bills.costs_in(pool, report) if report.cost or report.costs else None
    if not scores and not costs:
        raise Rejection("invalid", "reward, rewards, cost, costs: a reward event needs one of them")
    served_by = None if report.served_by is None else pool.servers.require(report.served_by, "served_by")

    if report.job is not None:
        assignment, first, most = pool.ledger.by_job.get(f"{report.job}"), 0, 1
        if not (assignment and assignment.count == 1 and report.assignment is report.server is None):
            assignment, first = find_job(pool, report)
    elif report.assignment is not None:
        assignment, first = find_assignment(pool, report), report.first or 0
        most = assignment.count - first
    else:
        _teach(pool, report, scores, costs or {})
        return None
    count = len(scores)
    if count > most or (costs and max(map(len, costs.values())) > most):
        field = "rewards" if count > most else "costs"
        raise Rejection("invalid", f"{field}: more than the {max(most, 0)} job(s) from position {first}")

    is_whole = (
        count == assignment.count
        and served_by is None
        and not (assignment.rewarded or assignment.bill or pool.has_places)
    )
    if is_detailed := pool.is_detailed or assignment.context:
        pool.take_in_hand(assignment)
    try:
        if costs:
            bills.check_costs(pool, report, costs, assignment.charged)
        if is_whole and (not costs or [*map(len, costs.values())] == [count] * len(assignment.charged)):
            _apply_whole(pool, assignment, scores, costs)
        else:
            _apply_part(pool, assignment, first, scores, costs or {}, served_by)
    finally:
        if is_detailed:
            pool.put_down()
    return waiting.release(pool) if is_detailed and pool.queue.jobs else None


def _teach(pool: Pool, report: Reward, scores: Sequence[float], costs: Costs) -> None:
    if report.server is None or (report.type is None and len(pool.types.names) > 1):
        raise Rejection("invalid", "assignment, job: a reward needs one of them, or else a type and a server")
    job_type = 0 if report.type is None else pool.types.require(report.type, "type")
    server = pool.servers.require(report.server, "server")
    if pool.is_detailed:
        pool.policy.consider(pool.features.pack(report.features, pool.policy.usual_values))
    bills.check_costs(pool, report, costs, ())
    if scores:
        pool.policy.teach(job_type, server, len(scores), float(sum(scores)), hypot(*scores) ** 2)
    for budget, amounts in costs.items():
        pool.policy.teach_cost(constraint_of(pool, budget), job_type, server, len(amounts), sum(amounts))


def _apply_whole(
    pool: Pool, assignment: OpenAssignment, scores: Sequence[float], costs: Costs | None
) -> None:
    """Every reward at once, with every cost or with none."""
    policy, job_type, server, count = pool.policy, assignment.type, assignment.server, assignment.count
    age = pool.clock.tick - assignment.tick
    policy.learn(job_type, server, count, sum(scores), hypot(*scores) ** 2, age)
    if assignment.context and assignment.context.draw:
        policy.score(server, count, sum(scores), age)
    pool.ledger.pending -= count
    if costs:
        for budget, amounts in costs.items():
            due = assignment.charged[budget]
            policy.report_cost(constraint_of(pool, budget), job_type, server, count, sum(amounts), due)
    elif assignment.charged:  # its costs may still come
        assignment.rewarded = (0, 1) if count == 1 else (0, count)  # a constant takes no memory
        pool.ledger.touch(assignment)
        return
    pool.ledger.close(assignment)


def _apply_part(
    pool: Pool,
    assignment: OpenAssignment,
    first: int,
    scores: Sequence[float],
    costs: Costs,
    served_by: int | None,
) -> None:
    bill = bills.bill_of(assignment)
    new_rewards = spans.gaps(assignment.rewarded, first, first + len(scores))
    new_costs = {
        at: spans.gaps(bill.costed[at], first, first + len(amounts)) for at, amounts in costs.items()
    }
    if not new_rewards and not any(new_costs.values()):
        raise Rejection("unmatched", "everything in this report has been reported before")

    for start, stop in new_rewards:
        pool.free_places(assignment, start, stop)
    assignment.rewarded, unrewarded = (
        spans.add(assignment.rewarded, first, first + len(scores)),
        assignment.rewarded,
    )
    if served_by is not None and (served_by != assignment.server or bill.moved):
        runs = [*new_rewards, *(run for runs in new_costs.values() for run in runs)]
        _hand_over(pool, assignment, bill, unrewarded, {at for run in runs for at in range(*run)}, served_by)
    for start, stop in new_rewards:
        _learn(pool, assignment, bill, start, scores[start - first : stop - first], served_by)
    for budget, runs in new_costs.items():
        for start, stop in runs:
            bills.charge(pool, assignment, bill, budget, start, costs[budget][start - first : stop - first])
        bill.costed[budget] = spans.add(bill.costed[budget], first, first + len(costs[budget]))
    bills.put_away(pool, assignment, bill)


def _hand_over(
    pool: Pool,
    assignment: OpenAssignment,
    bill: Bill,
    rewarded_before: spans.Spans,
    positions: set[int],
    server: int,
) -> None:
    """A job that another server did has left its own, even if only its cost is known so far."""
    for position in sorted(positions):
        if server != assignment.server and pool.free_places(assignment, position, position + 1):
            assignment.done = spans.add(assignment.done, position, position + 1)
        bills.move(pool, assignment, bill, position, server, not spans.holds(rewarded_before, position))


def _learn(
    pool: Pool,
    assignment: OpenAssignment,
    bill: Bill,
    start: int,
    scores: Sequence[float],
    served_by: int | None,
) -> None:
    policy, age = pool.policy, pool.clock.tick - assignment.tick
    if bill.moved and served_by is None:
        parts = [
            (bills.server_of(assignment, bill, at), scores[at - start : at - start + 1])
            for at in range(start, start + len(scores))
        ]
    else:
        parts = [(assignment.server if served_by is None else served_by, scores)]
    for server, part in parts:
        if server >= 0:
            policy.learn(assignment.type, server, len(part), sum(part, 0.0), hypot(*part) ** 2, age)
    if assignment.context and assignment.context.draw:
        policy.score(assignment.server, len(scores), sum(scores, 0.0), age)
    pool.ledger.pending -= len(scores)
    for early in filter(None, bill.early):
        for position in range(start, start + len(scores)):
            early.pop(position, None)
