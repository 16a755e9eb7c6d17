"""What the policy has gained over the baseline, or why that cannot be told."""

from streamer.dispatch.summary.shapes import Lift, RolloutState
from streamer.policy import BASELINE, POLICY, Policy, Unknown, measure_lift
from streamer.state import PoolView
from streamer.text import shown

_WHY = {
    "too_few": "Too few jobs have been rewarded on one side or the other. More traffic will tell.",
    "too_early": "Rewards are still coming in, and the quick ones would pass for all.",
    "untried": "The policy would send jobs to {server} that the baseline never does, or has no room for, "
    "so nothing shows how they would go. Give the policy a small share.",
    "unreported": "No reward has come for the jobs on {server}. Check that its feedback arrives.",
    "leaning": "Today's router chooses by {feature}, so its results cannot stand for other choices. "
    "Give the policy a small share.",
}


def rollout_of(view: PoolView, policy: Policy) -> tuple[Lift | None, RolloutState | None]:
    if (rollout := view.problem.rollout) is None:
        return None, None
    state, count = policy.state, len(view.problem.constraints)
    jobs = state.sendings["jobs"][:, : state.pool["cohorts"]].sum(axis=(1, 2))
    summary = RolloutState(rollout.share, int(jobs[POLICY]), int(jobs[BASELINE]), None, None, {}, {}, "")
    spent = state.accounts["spent"].sum(axis=1)
    for place, constraint in enumerate(view.problem.constraints):
        if constraint.kind.is_money:
            own = spent[count + place]
            rest = spent[place] - own if rollout.share else spent[place]
            for costs, total, side in (
                (summary.policy_cost, own, POLICY),
                (summary.baseline_cost, rest, BASELINE),
            ):
                if jobs[side]:
                    costs[constraint.name] = max(float(total / jobs[side]), 0.0)
    gain = measure_lift(state)
    if isinstance(gain, Unknown):
        summary.why_unknown = _why(view, gain, bool(jobs[BASELINE:].any() or not state.pool["jobs"]))
        return None, summary
    # Where lower is better, so is a lower reward: a gain is always above zero.
    value, margin = (part * abs(view.scale.width) for part in (gain.value, gain.margin))
    summary.baseline_reward = view.scale.reward(gain.baseline)
    summary.policy_reward = view.scale.reward(gain.baseline + gain.value)
    return Lift(value, value - margin, value + margin), summary


def _why(view: PoolView, unknown: Unknown, has_jobs: bool) -> str:
    assert view.problem.rollout is not None
    if view.problem.rollout.share == 1:
        return "The policy decides every job. Leave the baseline a small share to compare it with."
    if not has_jobs and not any(view.problem.rollout.baseline):
        return "No job has named its `baseline`, and the rollout has no split. Give one or the other."
    names = [*view.config.features] if unknown.obstacle == "leaning" else view.config.servers
    return _WHY[unknown.obstacle].format(
        server=shown(names[unknown.about]), feature=shown(names[unknown.about])
    )
