"""Apply a reward event. The first report of each job's reward, and of each of its costs, counts."""

from collections.abc import Sequence
from math import hypot

from streamer.events import Rejection, Reward
from streamer.pool import spans
from streamer.pool.ledger import Bill, Charges, OpenAssignment
from streamer.pool.pool import Pool
from streamer.text import child, shown

Costs = dict[int, Sequence[float]]  # by the budget's place among the pool's budgets
WILD_COST = 10_000  # times the usual


def apply_reward(pool: Pool, report: Reward, size: int, timestamp: int) -> None:
    scores: Sequence[float]
    if report.rewards is None:
        scores = () if report.reward is None else (pool.scale.score(report.reward),)
    elif report.reward is None:
        scores = pool.scale.scores(report.rewards)
    else:
        raise Rejection("invalid", "reward, rewards: expected only one of them")
    costs = _checked_costs(pool, report) if report.cost or report.costs else None
    if not scores and not costs:
        raise Rejection("invalid", "reward, rewards, cost, costs: a reward event needs one of them")
    served_by = None if report.served_by is None else pool.servers.require(report.served_by, "served_by")

    if report.job is not None:
        job, ledger = f"{report.job}", pool.ledger
        assignment = ledger.by_job.get(job)
        # With both ids, a late report cannot be taken for a newer job that has the same id.
        if assignment is None or (report.assignment is not None and _find(pool, report) is not assignment):
            raise _not_open("job", job)
        first, most = ledger.positions.get(job, 0) if ledger.positions else 0, 1
    elif report.assignment is not None:
        assignment, first = _find(pool, report), report.first or 0
        most = assignment.count - first
    else:
        _teach(pool, report, scores, costs or {})
        return
    count = len(scores)
    if count > most or (costs and max(map(len, costs.values())) > most):
        field = "rewards" if count > most else "costs"
        raise Rejection("invalid", f"{field}: more than the {max(most, 0)} job(s) from position {first}")

    is_whole = (
        count == assignment.count and served_by is None and not (assignment.rewarded or assignment.bill)
    )
    if is_whole and (not costs or [*map(len, costs.values())] == [count] * len(assignment.charged)):
        _apply_whole(pool, assignment, scores, costs)
    else:
        _apply_part(pool, assignment, first, scores, costs or {}, served_by)


def _checked_costs(pool: Pool, report: Reward) -> Costs:
    field = "costs" if report.costs else "cost"
    if report.costs and report.cost:
        raise Rejection("invalid", "cost, costs: expected only one of them")
    lists = report.costs or {name: [cost] for name, cost in (report.cost or {}).items() if cost is not None}
    costs: Costs = {}
    for name, amounts in lists.items():
        budget = pool.budgets.require(name, field)
        if amounts:
            constraint = _constraint(pool, budget)
            ceiling = pool.terms[constraint].max_cost or WILD_COST * pool.policy.usual_cost(constraint)
            if ceiling and max(amounts) > ceiling:
                detail = f"{child(field, name)}: {max(amounts):g} is above max_cost, which is {ceiling:g}"
                raise Rejection("invalid", detail)
            costs[budget] = amounts
    return costs


def _constraint(pool: Pool, budget: int) -> int:
    return pool.constraints[pool.budgets.names[budget]]


def _find(pool: Pool, report: Reward) -> OpenAssignment:
    text = f"{report.assignment}"
    digits = text[len(pool.id_prefix) :]
    if digits.isdecimal() and text.startswith(pool.id_prefix):
        entry = pool.ledger.entries.get(int(digits))
        if type(entry) is OpenAssignment:
            return entry
    raise _not_open("assignment", text)


def _not_open(field: str, name: str) -> Rejection:
    return Rejection("unmatched", f"{field}: {shown(name)} is not open: reported, timed out or unknown")


def _teach(pool: Pool, report: Reward, scores: Sequence[float], costs: Costs) -> None:
    if report.type is None or report.server is None:
        raise Rejection("invalid", "assignment, job: a reward needs one of them, or else a type and a server")
    job_type = pool.types.require(report.type, "type")
    server = pool.servers.require(report.server, "server")
    if scores:
        pool.policy.teach(job_type, server, len(scores), float(sum(scores)), hypot(*scores) ** 2)
    for budget, amounts in costs.items():
        pool.policy.teach_cost(_constraint(pool, budget), job_type, server, len(amounts), sum(amounts))


def _apply_whole(
    pool: Pool, assignment: OpenAssignment, scores: Sequence[float], costs: Costs | None
) -> None:
    """The commonest report: every reward at once, with every cost or with none."""
    policy, job_type, server, count = pool.policy, assignment.type, assignment.server, assignment.count
    if count == 1:
        policy.learn(job_type, server, 1, score := scores[0], score * score)
    else:
        policy.learn(job_type, server, count, sum(scores), hypot(*scores) ** 2)
    pool.ledger.pending -= count
    if costs:
        for budget, amounts in costs.items():
            due = assignment.charged[budget]
            policy.report_cost(_constraint(pool, budget), job_type, server, count, sum(amounts), due)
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
    bill = assignment.bill or Bill([() for _ in assignment.charged], [{} for _ in assignment.charged], {})
    new_rewards = spans.gaps(assignment.rewarded, first, first + len(scores))
    new_costs = {
        at: spans.gaps(bill.costed[at], first, first + len(amounts)) for at, amounts in costs.items()
    }
    if not new_rewards and not any(new_costs.values()):
        raise Rejection("unmatched", "everything in this report has been reported before")

    server = assignment.server if served_by is None else served_by
    for start, stop in new_rewards:
        if server != assignment.server:
            _move(pool, assignment, bill, range(start, stop), server)
        part = scores[start - first : stop - first]
        pool.policy.learn(assignment.type, server, len(part), sum(part, 0.0), hypot(*part) ** 2)
        pool.ledger.pending -= len(part)
        for early in filter(None, bill.early):
            for position in range(start, stop):
                early.pop(position, None)
    assignment.rewarded = spans.add(assignment.rewarded, first, first + len(scores))

    for budget, runs in new_costs.items():
        for start, stop in runs:
            _charge(pool, assignment, bill, budget, start, costs[budget][start - first : stop - first])
        bill.costed[budget] = spans.add(bill.costed[budget], first, first + len(costs[budget]))

    everything = (0, assignment.count)
    if assignment.rewarded == everything and all(costed == everything for costed in bill.costed):
        pool.ledger.close(assignment)
    else:
        assignment.bill = bill if bill.moved or any(bill.costed) else None
        pool.ledger.touch(assignment)


def _move(pool: Pool, assignment: OpenAssignment, bill: Bill, positions: range, server: int) -> None:
    """Another server did these jobs, so it takes over their charges and any costs reported so far."""
    policy, job_type = pool.policy, assignment.type
    pool.handed_over[pool.config.servers[assignment.server]] += len(positions)
    pool.handed_over[pool.config.servers[server]] -= len(positions)
    for position in positions:
        paid = tuple(
            early.get(position, due) for early, due in zip(bill.early, assignment.charged, strict=True)
        )
        policy.move(job_type, assignment.server, server, 1, paid)
        charged: Charges = policy.expected_costs(job_type, server)
        if charged:
            bill.moved[position] = server, charged
        for budget, early in enumerate(bill.early):
            if position in early:
                policy.report_cost(
                    _constraint(pool, budget), job_type, server, 1, paid[budget], charged[budget]
                )


def _charge(
    pool: Pool, assignment: OpenAssignment, bill: Bill, budget: int, start: int, costs: Sequence[float]
) -> None:
    constraint, job_type = _constraint(pool, budget), assignment.type
    if bill.moved:
        for position, cost in enumerate(costs, start):
            server, charged = bill.moved.get(position, (assignment.server, assignment.charged))
            if server >= 0:  # it is -1 once the configuration has lost that server
                pool.policy.report_cost(constraint, job_type, server, 1, cost, charged[budget])
    else:
        due = assignment.charged[budget]
        pool.policy.report_cost(constraint, job_type, assignment.server, len(costs), sum(costs), due)
    for early_start, early_stop in spans.gaps(assignment.rewarded, start, start + len(costs)):
        bill.early[budget].update(enumerate(costs[early_start - start : early_stop - start], early_start))
