"""What a policy has found out about its servers and its features, in numbers that can be put into words."""

from typing import Literal, NamedTuple

import numpy as np

from streamer.policy.learning.keys import KNOTS, SLOPE
from streamer.policy.learning.values import category_in
from streamer.policy.memory.learning_records import OVERDUE, SAMPLED, SILENT
from streamer.policy.memory.tables import State, Table
from streamer.policy.problem import Floats

_VALUES_SHOWN = 30  # of a category: the commonest


class Trouble(NamedTuple):
    kind: Literal["silent", "failing"]
    seconds: float  # for which it has lasted
    missing: float  # reports
    before: float  # mean rewards
    now: float
    types: list[int]  # where it showed, if not at all of them


class Effect(NamedTuple):
    """What one value of a feature does to the rewards of a usual job."""

    value: str | float
    rewards: Floats  # M
    doubt: Floats  # M: the standard deviation of a server's own part


def trouble_of(state: State, server: int) -> Trouble | None:
    host, pairs = state.servers[server], state.pairs[:, server]
    seconds = float((state.pool["tick"] - host["trouble_tick"]) * state.pool["slot_seconds"])
    if host["silence"] == SILENT:
        return Trouble("silent", seconds, float(host["due"]), 0, 0, [])
    if not host["in_trouble"]:
        return None
    types = np.flatnonzero(pairs["is_witness"]).tolist()
    pairs = pairs[types] if types else pairs
    before = (pairs["kept_total"].sum() + pairs["prior"].mean()) / (pairs["kept_weight"].sum() + 1)
    now = (pairs["total"].sum() + host["run_total"]) / (pairs["weight"].sum() + host["run"] + 1e-9)
    return Trouble("failing", seconds, 0, float(before), float(now), types if len(state.types) > 1 else [])


def has_feedback_stopped(state: State) -> bool:
    """Several servers are overdue, and none has been heard from since."""
    silence = state.servers["silence"][state.servers["out"] == 0]
    return bool((silence == OVERDUE).sum() >= max(min(2, (silence != SILENT).sum()), 1))


def effects_of(state: State, feature: int) -> list[Effect]:
    """At a number's knots, from low to high; or of a category's commonest values. For all types together."""
    rows, spread = state.rows[feature], state.spreads[feature, 0]
    places = np.flatnonzero((rows["key"] != 0) & (rows["by_type"] == 0)).tolist()
    if not state.features["is_number"][feature]:
        places = sorted(places, key=lambda place: -rows["hits"][place])[:_VALUES_SHOWN]
        names = [
            category_in(rows[place]["head"].tobytes() + rows[place]["tail"].tobytes()) for place in places
        ]
        return [
            _effect(state, feature, name, {place: 1.0}, spread)
            for name, place in zip(names, places, strict=True)
        ]
    sample = state.samples["value"][feature, : int(min(state.features["seen"][feature], SAMPLED))]
    by_name = {int(rows["head"][place]): place for place in places}
    effects = []
    for knot in range(KNOTS if len(sample) else 0):
        rank = knot / (KNOTS - 1)
        amounts = {
            by_name[name]: amount
            for name, amount in ((knot, 1.0), (KNOTS, SLOPE * (rank - 0.5)))
            if name in by_name
        }
        effects.append(
            _effect(state, feature, float(np.quantile(sample, 0.02 + 0.96 * rank)), amounts, spread)
        )
    return effects


def _effect(
    state: State, feature: int, value: str | float, amounts: dict[int, float], spread: Table
) -> Effect:
    pairs = state.pairs
    parts = (state.types["jobs"] + 1) / (state.types["jobs"] + 1).sum()
    offset, doubt = np.zeros((2, pairs.shape[1]))
    for place, amount in amounts.items():
        row, weights = state.rows[feature, place], state.weights[feature, place]
        variance = 1 / (weights["precision"] + 1 / spread["own"])
        offset += amount * (
            row["pull"] / (row["precision"] + 1 / spread["shared"]) + weights["pull"] * variance
        )
        doubt += amount**2 * variance
    odds = pairs["odds"] * np.exp(np.clip(offset, -20, 20))
    rewards = parts @ (odds / (1 + odds))
    return Effect(value, rewards, np.sqrt(doubt) * rewards * (1 - rewards))
