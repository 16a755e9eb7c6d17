"""What each feature was found to mean, in a sentence."""

import numpy as np

from streamer.dispatch.summary.shapes import FeatureMeaning
from streamer.policy import Adaptive, Effect, Policy, effects_of
from streamer.state import PoolView
from streamer.text import figure, shown

_FEWEST = 200  # rewards before anything is said
_NOTABLE = 0.04  # of the range of rewards
_SURE = 2.0  # standard deviations


def meanings_of(view: PoolView, policy: Policy) -> list[FeatureMeaning]:
    return [
        FeatureMeaning(name, kind, view.unreadable.get(name, 0), _meaning(view, policy, place))
        for place, (name, kind) in enumerate(view.config.features.items())
    ]


def _meaning(view: PoolView, policy: Policy, feature: int) -> str:
    if not isinstance(view.problem.settings, Adaptive):
        return "The paper's policy learns nothing from features."
    if policy.state.features["learnt"][feature] < _FEWEST:
        return "Too few rewards to tell yet."
    if len(effects := effects_of(policy.state, feature)) < 2:
        return "Jobs have given it one value at most, so it says nothing."
    # Servers that get few jobs are too little known to compare.
    sent = policy.state.pairs["rewards_seen"].sum(axis=0) + policy.state.pairs["weight"].sum(axis=0)
    rewards, doubts = (
        np.array([effect.rewards for effect in effects]),
        np.array([effect.doubt for effect in effects]),
    )
    levels = rewards @ (sent / max(sent.sum(), 1e-9))
    sentences = []
    if np.ptp(levels) > _NOTABLE:
        best, worst = (
            f"{_at(effects[at])} ({view.scale.reward(float(levels[at])):.2g})"
            for at in (levels.argmax(), levels.argmin())
        )
        sentences.append(f"Jobs go best {best} and worst {worst}.")
    edges = rewards - levels[:, None]
    leads = (edges - edges.mean(axis=0) - _SURE * doubts) * (sent > sent.sum() / 50)
    for server in np.argsort(-leads.max(axis=0))[:2].tolist():
        at = int(leads[:, server].argmax())
        if leads[at, server] > _NOTABLE / 4 and np.ptp(edges[:, server]) > _NOTABLE:
            sentences.append(f"{shown(view.config.servers[server])} compares best {_at(effects[at])}.")
    spreads = policy.state.spreads[feature, 1]
    if len(view.config.job_types) > 1 and max(spreads["own"], spreads["shared"] / 4) > 0.1:
        sentences.append("What it means depends on the type.")
    return " ".join(sentences) or "It has shown no effect on rewards."


def _at(effect: Effect) -> str:
    return (
        f"with {shown(effect.value)}" if isinstance(effect.value, str) else f"around {figure(effect.value)}"
    )
