"""Ask the policy where jobs go."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from streamer.events import Nowhere, Why
from streamer.policy import LIMIT_REACHED, NO_ELIGIBLE_SERVER, Charges, Draw
from streamer.pool.jobs.requests import Request
from streamer.pool.ledger import Context
from streamer.pool.pool import Pool

REASONS: dict[int, Nowhere] = {NO_ELIGIBLE_SERVER: "no_eligible_server", LIMIT_REACHED: "limit_reached"}
_MOST_DRAWS = 1000  # for the jobs of one count in a rollout; more than that go in lots


class Lot(Struct, gc=False):
    """Jobs that have been sent to one server, and are alike."""

    type: int
    server: int
    count: int
    charged: Charges
    context: Context | None
    why: Why | None


def place(pool: Pool, request: Request) -> tuple[list[Lot], Nowhere]:
    """The lots that were sent, and why any other jobs were not. The request stays in hand."""
    if request.job.id == "":
        [result] = place_counts(pool, [request])
        return result
    policy, job_type = pool.policy, request.type
    weighed = _take_in_hand(pool, [request])
    if pool.config.rollout:
        server, _, draw = policy.send(job_type, request.eligible, 1)
    else:
        server, draw = policy.place(job_type, request.eligible), None
    if server < 0:
        return [], REASONS[server]
    return [_lot(pool, request, server, 1, draw, weighed)], "limit_reached"


def place_counts(pool: Pool, requests: Sequence[Request]) -> list[tuple[list[Lot], Nowhere]]:
    """The same for jobs with no ids, which differ only in type, so that no type has the first pick."""
    weighed, servers = _take_in_hand(pool, requests), len(pool.config.servers)
    if pool.config.rollout:
        return [_place_by_draws(pool, request, weighed) for request in requests]
    wanted = np.zeros(len(pool.config.job_types), dtype=np.int64)
    for request in requests:
        wanted[request.type] = request.count
    sent, results = pool.policy.split(wanted, requests[0].eligible), []
    for request in requests:
        counts = sent[request.type].tolist()
        lots = [
            _lot(pool, request, server, counts[server], None, weighed)
            for server in range(servers)
            if counts[server]
        ]
        results.append((lots, REASONS[NO_ELIGIBLE_SERVER if counts[NO_ELIGIBLE_SERVER] else LIMIT_REACHED]))
    return results


def _place_by_draws(pool: Pool, request: Request, weighed: dict[int, list[Why]]) -> tuple[list[Lot], Nowhere]:
    lots: dict[tuple[int, int, int], list[Lot]] = {}
    left, server = request.count, LIMIT_REACHED
    while left:
        server, count, draw = pool.policy.send(
            request.type, request.eligible, min(left, -(-request.count // _MOST_DRAWS))
        )
        if server < 0:
            break
        lots.setdefault((server, draw.arm, draw.own), []).append(
            _lot(pool, request, server, count, draw, weighed)
        )
        left -= count
    for first, *others in lots.values():  # no reward came between them, so they were all predicted alike
        first.count += sum(lot.count for lot in others)
    return [first for first, *_ in lots.values()], REASONS.get(server, "limit_reached")


def _take_in_hand(pool: Pool, requests: Sequence[Request]) -> dict[int, list[Why]]:
    """Explanations are taken before the decision, which itself moves the bonus and the prices."""
    request = requests[0]
    if pool.is_detailed or request.job.exclude:
        pool.policy.consider(request.values, bool(request.job.exclude), request.baseline)
    if not pool.config.explain:
        return {}
    servers = range(len(pool.config.servers))
    return {each.type: [_explanation(pool, each.type, server) for server in servers] for each in requests}


def _lot(
    pool: Pool, request: Request, server: int, count: int, draw: Draw | None, weighed: dict[int, list[Why]]
) -> Lot:
    is_retry = bool(request.job.exclude)
    context = (
        Context(request.values, is_retry, pool.clock.now, draw) if pool.is_detailed or is_retry else None
    )
    why = weighed[request.type][server] if weighed else None
    return Lot(request.type, server, count, pool.policy.expected_costs(request.type, server), context, why)


def _explanation(pool: Pool, job_type: int, server: int) -> Why:
    estimate, bonus, prices = pool.policy.explain(job_type, server)
    unit = abs(pool.scale.width)
    return Why(
        pool.scale.reward(estimate),
        bonus * unit if bonus < float("inf") else None,
        {name: price * unit for name, price in zip(pool.constraints.names, prices, strict=True)},
    )
