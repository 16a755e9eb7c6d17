"""A pool's summary, put together from its parts."""

import math

import numpy as np

from streamer.dispatch.summary.accounts import accounts_of, costliest_of
from streamer.dispatch.summary.features import meanings_of
from streamer.dispatch.summary.rollout import rollout_of
from streamer.dispatch.summary.shapes import PoolSummary, QueueState, Route, ServerState
from streamer.policy import (
    Adaptive,
    Assessment,
    Policy,
    Reading,
    assess,
    has_feedback_stopped,
    read,
    trouble_of,
)
from streamer.pool import Pool, why_suspect
from streamer.state import PoolView, view_with


def summarise(pool: Pool | PoolView, assessment: Assessment | None = None) -> PoolSummary:
    view = view_with(pool, pool.policy.memory) if isinstance(pool, Pool) else pool
    policy, config = view.policy(), view.config
    reading, assessment = read(policy), assessment or assess(policy)
    accounts = accounts_of(view, policy, reading, assessment.worth)
    lift, rollout = rollout_of(view, policy)
    is_by_job = config.features and isinstance(view.problem.settings, Adaptive)
    return PoolSummary(
        policy=config.policy.__struct_config__.tag,
        slot=view.slot,
        assigned=int(reading.sent.sum()),
        pending=view.pending,
        timed_out=view.timed_out,
        unassigned=view.unassigned,
        regret=assessment.regret * abs(view.scale.width),
        feasible=bool(assessment.feasible),
        servers_out=[name for name, up in zip(config.servers, reading.available, strict=True) if not up],
        routes=_routes(view, reading),
        constraints=accounts,
        costliest=costliest_of(view, policy, accounts),
        time=None if view.slot is None else view.slot * config.slot_seconds,
        slot_seconds=config.slot_seconds,
        reward_range=config.reward_range,
        regret_against="each job's best server, by its features and the limits' prices"
        if is_by_job
        else "the best fixed routing within the limits",
        rewards=int(reading.rewards_seen.sum()),
        feedback_stopped=has_feedback_stopped(policy.state),
        distrusted_times=view.distrusted,
        servers=_servers(view, policy, reading),
        features=meanings_of(view, policy),
        queue=QueueState(*view.queue, config.wait_seconds, config.max_waiting),
        lift=lift,
        rollout=rollout,
    )


def _routes(view: PoolView, reading: Reading) -> list[Route]:
    routes = []
    for i, j in np.ndindex(reading.sent.shape):
        estimate, *ends = (
            view.scale.reward(float(table[i, j])) for table in (reading.estimate, reading.low, reading.high)
        )
        route = Route(
            type=view.config.job_types[i],
            server=view.config.servers[j],
            share=float(reading.routing[i, j]),
            sent=int(reading.sent[i, j]),
            rewards=int(reading.rewards_seen[i, j]),
            estimate=None if math.isnan(estimate) else estimate,
            interval=(min(ends), max(ends)),
        )
        routes.append(route)
    return routes


def _servers(view: PoolView, policy: Policy, reading: Reading) -> list[ServerState]:
    scale, sent, rewards = view.scale, reading.sent.sum(axis=0), reading.rewards_seen.sum(axis=0)
    earned = rewards * scale.worst + reading.reward_sum.sum(axis=0) * scale.width
    recent = reading.sent.sum(axis=1) @ reading.routing
    is_owed = (policy.state.accounts["per_job"] < 0).any(axis=0)
    servers = []
    for j, name in enumerate(view.config.servers):
        trouble = trouble_of(policy.state, j)
        state = ServerState(
            name=name,
            available=bool(reading.available[j]),
            suspect=trouble.kind if trouble else None,
            why=why_suspect(trouble, view.config.job_types, scale.worst, scale.width) if trouble else "",
            share=float(recent[j] / max(recent.sum(), 1e-9)),
            sent=int(sent[j]) + view.handed_over.get(name, 0),
            rewards=int(rewards[j]),
            reward_sum=float(earned[j]),
            held_by_share=bool(trouble and is_owed[j]),
        )
        servers.append(state)
    return servers
