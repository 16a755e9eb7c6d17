"""The metrics of each pool, worked out at scrape time from its committed view."""

from collections.abc import Iterator

import numpy as np
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from streamer.policy import Assessment, Reading, read
from streamer.state import PoolView

_ACCOUNT = ("pool", "constraint", "server")
POOL_METRICS = {
    "pond_regret": (("pool",), "Estimated cumulative regret against the best fixed routing"),
    "pond_feasible": (("pool",), "0 while no routing could meet the constraints at recent traffic"),
    "pond_pending_jobs": (("pool",), "Jobs assigned and awaiting a reward"),
    "pond_jobs_timed_out_total": (("pool",), "Jobs whose reward never came"),
    "pond_jobs_unassigned_total": (("pool", "reason"), "Jobs that could go nowhere"),
    "pond_jobs_assigned_total": (("pool", "server"), "Jobs assigned"),
    "pond_rewards_total": (("pool", "server"), "Rewards counted"),
    "pond_reward_earned": (("pool", "server"), "The sum of the rewards counted"),
    "pond_server_available": (("pool", "server"), "0 while a server event has taken the server out"),
    "pond_reward_estimate": (("pool", "type", "server"), "Mean reward so far"),
    "pond_constraint_violation": (_ACCOUNT, "Cumulative use beyond the allowance; never below 0"),
    "pond_constraint_balance": (_ACCOUNT, "Cumulative use less the allowance; negative is slack"),
    "pond_constraint_backlog": (_ACCOUNT, "Use beyond the allowance that earlier slack does not offset"),
    "pond_constraint_limit": (_ACCOUNT, "The allowance of a slot, or the share"),
    "pond_constraint_price": (_ACCOUNT, "The reward that the policy gives up to save one unit"),
    "pond_virtual_queue": (_ACCOUNT, "The virtual queue Q, in the constraint's own unit"),
}
Family = CounterMetricFamily | GaugeMetricFamily
Sample = tuple[str, tuple[str, ...], float]  # a metric, its labels after `pool`, and its value


def families(pools: list[tuple[PoolView, Assessment]], with_estimates: bool) -> list[Family]:
    found = {
        name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
            name, meaning, labels=labels
        )
        for name, (labels, meaning) in POOL_METRICS.items()
    }
    for view, assessment in pools:
        for name, labels, value in _samples(view, assessment, with_estimates):
            found[name].add_metric((view.name, *labels), value)
    return list(found.values())


def _samples(view: PoolView, assessment: Assessment, with_estimates: bool) -> Iterator[Sample]:
    reading = read(view.policy())
    yield "pond_regret", (), assessment.regret * abs(view.scale.width)
    yield "pond_feasible", (), assessment.feasible
    yield "pond_pending_jobs", (), view.pending
    yield "pond_jobs_timed_out_total", (), view.timed_out
    for reason, count in view.unassigned.items():
        yield "pond_jobs_unassigned_total", (reason,), count
    yield from _by_server(view, reading)
    yield from _by_account(view, reading)
    if with_estimates:
        estimates = view.scale.reward(reading.estimate)
        for i, j in np.argwhere(~np.isnan(estimates)).tolist():
            yield "pond_reward_estimate", (view.problem.types[i], view.problem.servers[j]), estimates[i, j]


def _by_server(view: PoolView, reading: Reading) -> Iterator[Sample]:
    rewards = reading.rewards_seen.sum(axis=0)
    # The policy moves a job to the server that did it, but a counter must never fall.
    handed_over = [view.handed_over.get(server, 0) for server in view.problem.servers]
    columns = {
        "pond_jobs_assigned_total": reading.sent.sum(axis=0) + handed_over,
        "pond_rewards_total": rewards,
        "pond_reward_earned": rewards * view.scale.worst + reading.reward_sum.sum(axis=0) * view.scale.width,
        "pond_server_available": reading.available,
    }
    for name, values in columns.items():
        for server, value in zip(view.problem.servers, values.tolist(), strict=True):
            yield name, (server,), value


def _by_account(view: PoolView, reading: Reading) -> Iterator[Sample]:
    tables = {
        "pond_constraint_violation": np.maximum(reading.balance, 0),
        "pond_constraint_balance": reading.balance,
        "pond_constraint_backlog": reading.backlog,
        "pond_constraint_limit": reading.limit,
        "pond_constraint_price": reading.price * abs(view.scale.width),
        "pond_virtual_queue": reading.queue,
    }
    for k, j in np.argwhere(reading.bound).tolist():
        constraint = view.problem.constraints[k]
        labels = constraint.name, "" if constraint.shared else view.problem.servers[j]
        for name, values in tables.items():
            yield name, labels, values[k, j]
