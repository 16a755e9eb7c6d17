"""What jobs really cost, and who is to pay when another server did them."""

from collections.abc import Sequence

from streamer.events import Rejection, Reward
from streamer.pool import spans
from streamer.pool.ledger import Bill, OpenAssignment
from streamer.pool.notices import note_outlier
from streamer.pool.pool import Pool
from streamer.text import child

Costs = dict[int, Sequence[float]]  # by the budget's place among the pool's budgets
WILD_COST = 10_000  # times the usual
_OUTLIER = 50  # times the usual: it is charged, and named in the log


def costs_in(pool: Pool, report: Reward) -> Costs:
    if report.costs and report.cost:
        raise Rejection("invalid", "cost, costs: expected only one of them")
    lists = report.costs or {name: [cost] for name, cost in (report.cost or {}).items() if cost is not None}
    budgets = {
        pool.budgets.require(name, "costs" if report.costs else "cost"): amounts
        for name, amounts in lists.items()
    }
    return {budget: amounts for budget, amounts in budgets.items() if amounts}


def check_costs(pool: Pool, report: Reward, costs: Costs, charged: Sequence[float]) -> None:
    """Of the job in hand."""
    for budget, amounts in costs.items():
        constraint, name, dearest = constraint_of(pool, budget), pool.budgets.names[budget], max(amounts)
        usual = pool.policy.usual_cost(constraint)
        ceiling = pool.terms[constraint].max_cost or WILD_COST * usual
        if ceiling and dearest > ceiling:
            field = child("costs" if report.costs else "cost", name)
            raise Rejection("invalid", f"{field}: {dearest:g} is above max_cost, which is {ceiling:g}")
        if charged and 0 < _OUTLIER * (charged[budget] or usual) < dearest and dearest > usual:
            note_outlier(
                pool,
                name,
                str(report.assignment if report.job is None else report.job),
                dearest,
                charged[budget] or usual,
            )


def constraint_of(pool: Pool, budget: int) -> int:
    return pool.constraints[pool.budgets.names[budget]]


def bill_of(assignment: OpenAssignment) -> Bill:
    return assignment.bill or Bill([() for _ in assignment.charged], [{} for _ in assignment.charged], {})


def put_away(pool: Pool, assignment: OpenAssignment, bill: Bill) -> None:
    """Close the assignment, unless more can be said of it."""
    everything = (0, assignment.count)
    if assignment.rewarded == everything and all(costed == everything for costed in bill.costed):
        pool.ledger.close(assignment)
    else:
        assignment.bill = bill if bill.moved or any(bill.costed) else None
        pool.ledger.touch(assignment)


def server_of(assignment: OpenAssignment, bill: Bill, position: int) -> int:
    """It is -1 once the configuration has lost that server."""
    return bill.moved[position][0] if position in bill.moved else assignment.server


def move(
    pool: Pool, assignment: OpenAssignment, bill: Bill, position: int, target: int, is_pending: bool = True
) -> None:
    """Another server did this job, so it takes over its charges and any costs reported so far. -1 is none."""
    policy, job_type, names = pool.policy, assignment.type, pool.config.servers
    source, due = bill.moved.get(position, (assignment.server, assignment.charged))
    if source == target or source < 0:
        return
    paid = tuple(early.get(position, each) for early, each in zip(bill.early, due, strict=True))
    policy.move(job_type, source, target, 1, paid, pool.clock.tick - assignment.tick, is_pending)
    pool.handed_over[names[source]] += 1
    if target < 0:
        return
    pool.handed_over[names[target]] -= 1
    if charged := policy.expected_costs(job_type, target):
        bill.moved[position] = target, charged
    for budget, early in enumerate(bill.early):
        if position in early and not _is_place(pool, budget):
            policy.report_cost(
                constraint_of(pool, budget), job_type, target, 1, paid[budget], charged[budget]
            )


def _is_place(pool: Pool, budget: int) -> bool:
    return pool.has_places and pool.policy.problem.constraints[constraint_of(pool, budget)].kind.is_held


def charge(
    pool: Pool, assignment: OpenAssignment, bill: Bill, budget: int, start: int, costs: Sequence[float]
) -> None:
    constraint, job_type, is_place = constraint_of(pool, budget), assignment.type, _is_place(pool, budget)
    if bill.moved or is_place:
        for position, cost in enumerate(costs, start):
            server, charged = bill.moved.get(position, (assignment.server, assignment.charged))
            has_ended = spans.holds(assignment.rewarded, position) or spans.holds(assignment.done, position)
            if server >= 0 and not (is_place and has_ended):
                pool.policy.report_cost(constraint, job_type, server, 1, cost, charged[budget])
    else:
        due = assignment.charged[budget]
        pool.policy.report_cost(constraint, job_type, assignment.server, len(costs), sum(costs), due)
    for early_start, early_stop in spans.gaps(assignment.rewarded, start, start + len(costs)):
        bill.early[budget].update(enumerate(costs[early_start - start : early_stop - start], early_start))
