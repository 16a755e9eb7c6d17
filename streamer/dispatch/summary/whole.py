"""A pool's summary, put together from its parts."""

from collections import Counter

from streamer.dispatch.summary.accounts import accounts_of, costliest_of
from streamer.dispatch.summary.features import meanings_of
from streamer.dispatch.summary.past import Past
from streamer.dispatch.summary.rollout import rollout_of
from streamer.dispatch.summary.shapes import PoolSummary, RouteState, ServerState
from streamer.dispatch.summary.verdict.judging import judged
from streamer.dispatch.summary.waits import queue_of
from streamer.limits import Account, PeriodMinimum
from streamer.model import trouble_of
from streamer.policy import Assessment, Policy, Reading, RouteReading, assess, read
from streamer.pool import Pool, why_suspect
from streamer.state import PoolView, view_with

_UNUSED = RouteReading()


def summarise(
    pool: Pool | PoolView, assessment: Assessment | None = None, now: float | None = None
) -> PoolSummary:
    """`now` is the reader's clock, by which a pool that has gone quiet is judged."""
    view = view_with(pool) if isinstance(pool, Pool) else pool
    rows, config = view.with_rows(), view.config
    policy, past = rows.policy, Past(view, rows, now)
    reading, assessment = read(policy), assessment or assess(policy)
    accounts = accounts_of(view, policy, reading, assessment, past)
    lift, rollout = rollout_of(view, policy, past.rejected_in_rollout())
    (sent_before, rewards_before), incidents = _of_retired(policy), past.incidents()
    rewards = rewards_before + sum(route.rewards for route in reading.routes.values())
    summary = PoolSummary(
        policy=config.policy.__struct_config__.tag,
        slot=view.slot,
        assigned=sent_before + sum(route.sent for route in reading.routes.values()),
        pending=view.pending,
        timed_out=view.timed_out,
        unassigned=view.unassigned,
        regret=assessment.regret * (1.0 if policy.goal else abs(view.scale.width)),
        feasible=assessment.feasible,
        servers_out=[server.name for server in policy.model.servers if not server.is_available],
        routes=_routes(view, [server.name for server in policy.model.servers], reading),
        constraints=accounts,
        costliest=costliest_of(view, policy, accounts),
        time=None if view.slot is None else view.slot * config.slot_seconds,
        slot_seconds=config.slot_seconds,
        reward_range=config.reward_range,
        regret_against="each job's best server, by its features and the limits' prices"
        if policy.regret.is_by_job
        else "the best fixed routing within the limits",
        rewards=rewards,
        feedback_stopped=any(it.what == "feedback_stopped" and it.end is None for it in incidents),
        distrusted_times=view.distrusted,
        servers=_servers(view, policy, reading),
        features=meanings_of(view, policy),
        queue=queue_of(view),
        lift=lift,
        rollout=rollout,
        goal=policy.goal.text if policy.goal else None,
        more_accounts={it.name: it.scope.not_shown() for it in policy.books.constraints if it.is_by_job},
        incidents=incidents,
        timezone=config.timezone,
        activity=past.activity(rewards),
        series=past.series(),
    )
    return judged(summary)


def _of_retired(policy: Policy) -> tuple[int, int]:
    """Their jobs and rewards, so that the totals do not fall as servers leave."""
    model = policy.model
    routes = [route for it in model.everyone.values() if it.is_retired for route in it.routes.values()]
    jobs, rewards = map(int, model.departed)
    return jobs + sum(it.sent for it in routes), rewards + sum(it.rewards for it in routes)


def _routes(view: PoolView, names: list[str], reading: Reading) -> list[RouteState]:
    routes, reward = [], view.scale.reward
    for job_type in view.config.job_types:
        for server in names:
            it = reading.routes.get((job_type, server), _UNUSED)
            estimate = None if it.estimate is None else reward(it.estimate)
            low, high = sorted((reward(it.low), reward(it.high)))
            routes.append(RouteState(job_type, server, it.share, it.sent, it.rewards, estimate, (low, high)))
    return routes


def _servers(view: PoolView, policy: Policy, reading: Reading) -> list[ServerState]:
    model, scale, of_type = policy.model, view.scale, Counter[str]()
    for (job_type, _), route in reading.routes.items():
        of_type[job_type] += route.sent
    floors = [it for it in policy.books.constraints if it.kind.sign < 0 and not it.kind.is_average]
    servers, context, jobs = [], model.plain_context(0), max(of_type.total(), 1)
    for server in model.servers:
        names = [model.encoder.types[job_type].name for job_type in server.routes.indexes()]
        routes = {name: reading.routes[name, server.name] for name in names}
        trouble, rewards = trouble_of(model, server), sum(it.rewards for it in routes.values())
        accounts = (constraint.account(context, server) for constraint in floors)
        state = ServerState(
            name=server.name,
            available=server.is_available,
            suspect=None if trouble is None else "silent" if trouble.kind == "silent" else "failing",
            why=why_suspect(trouble, scale) if trouble else "",
            share=sum(of_type[name] * it.share for name, it in routes.items()) / jobs,
            sent=sum(it.sent for it in routes.values()) + server.handed_over,
            rewards=rewards,
            reward_sum=rewards * scale.worst + sum(it.reward_sum for it in routes.values()) * scale.width,
            held_by_share=trouble is not None and any(map(_is_owed, accounts)),
        )
        servers.append(state)
    return servers


def _is_owed(account: Account) -> bool:
    is_met = isinstance(account, PeriodMinimum) and not account.left()
    return account.limit > 0 and not (account.is_paused or is_met)
