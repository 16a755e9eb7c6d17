"""What the values of a feature do to a usual job on each server, by the model's weights."""

import heapq
import math
from typing import NamedTuple

from streamer.model import PAIR, SHARED, Context, Key, Model, Outcome, Server, logistic, logit

_VALUES_SHOWN = 30  # of a category, the commonest; of a text, the most telling words
_TYPES_SHOWN = 8  # the commonest stand for all
_RANKS = (0.02, 0.2, 0.4, 0.6, 0.8, 0.98)
_LEAST_PART = 0.02  # of the evidence: a server with less is too little known to compare
_WORD = 0.5  # the amount of a telling word among the others of its text


class Effect(NamedTuple):
    value: str | float
    rewards: list[float]  # by server
    doubts: list[float]  # the standard deviation of each one's own part,
    shared_doubts: list[float]  # and of the part that all servers share


class Effects:
    def __init__(self, model: Model) -> None:
        self._model = model
        evidence = {it: math.fsum(route.weight for route in it.routes.values()) for it in model.servers}
        whole = math.fsum(evidence.values())
        least = min(_LEAST_PART * whole, max(evidence.values()) / 2)
        self.servers = [server for server, weight in evidence.items() if weight > least]
        whole = sum(evidence[server] for server in self.servers)
        self._parts = [evidence[server] / whole for server in self.servers]
        jobs = {place: key.jobs + 1 for place, key in enumerate(model.encoder.types)}
        commonest = heapq.nlargest(_TYPES_SHOWN, jobs, key=jobs.__getitem__)
        self._types = {place: jobs[place] / sum(jobs[it] for it in commonest) for place in commonest}

    def mean(self, by_server: list[float]) -> float:
        return math.fsum(value * part for value, part in zip(by_server, self._parts, strict=True))

    def of(self, feature: int) -> list[Effect]:
        """The weights give the differences, around what each server has earned over all values."""
        jobs = self._values(feature)
        keys = {value: found for value in jobs if (found := self._keys(feature, value))}
        whole = sum(jobs[value] for value in keys) or 1.0
        count = len(self.servers)
        effects = [Effect(value, [1.0] * count, [0.0] * count, [0.0] * count) for value in keys]
        for place, server in enumerate(self.servers):
            for outcome, usual in self._means(server):
                sums = [_sum(outcome, its, server) for its in keys.values()]
                middle = sum(jobs[value] * it[0] for value, it in zip(keys, sums, strict=True)) / whole
                for effect, (mean, own, shared) in zip(effects, sums, strict=True):
                    chance = logistic(logit(usual) + mean - middle)
                    effect.rewards[place] *= chance
                    effect.doubts[place] += math.sqrt(own) * chance * (1 - chance)
                    effect.shared_doubts[place] += math.sqrt(shared) * chance * (1 - chance)
        return effects

    def variance_by_type(self, feature: int) -> float:
        """Of the log-odds, between types that have the same value."""
        regression = self._model.reward.regression
        keys = (key for value in list(self._values(feature))[:1] for key in self._keys(feature, value))
        pairs = {key.family.index for key in keys if key.family.order == PAIR}
        variances = (
            max(regression.own_priors[it].variance, regression.shared_priors[it].variance / 4) for it in pairs
        )
        return max(variances, default=0.0)

    def _means(self, server: Server) -> list[tuple[Outcome, float]]:
        model, routes = self._model, server.routes.values()
        reward = (math.fsum(it.total for it in routes) + 0.5) / (math.fsum(it.weight for it in routes) + 1)
        failures, sent = sum(it.failures for it in routes), sum(it.sent for it in routes)
        served = 1 - (failures + 0.5) / (max(sent, failures) + 1)
        return [(model.reward, reward), (model.served, served)] if failures else [(model.reward, reward)]

    def _values(self, place: int) -> dict[str | float, float]:
        """Each with how common it is. A text is held against one with no telling word."""
        feature = self._model.encoder.features[place]
        if feature.ranks is not None:
            sample = feature.ranks.sample
            return {sample[int(rank * len(sample))]: 1.0 for rank in _RANKS if sample}
        keys = sorted(feature.family.keys.values(), key=lambda key: key.name)
        if feature.is_category:
            commonest = heapq.nlargest(_VALUES_SHOWN, keys, key=lambda key: key.jobs)
            return {key.label or key.name: key.jobs for key in commonest}
        return {key.name: 0.0 for key in heapq.nlargest(_VALUES_SHOWN, keys, key=self._telling) if key.name}

    def _telling(self, key: Key) -> float:
        weights = self._model.reward.regression.weights.row(key)
        return max((it.mean * it.mean / it.variance for it in weights.values()), default=0.0)

    def _keys(self, feature: int, value: str | float) -> dict[Key, float]:
        """Those that the value adds to a job, with their mean amounts."""
        encoder, amounts = self._model.encoder, dict[Key, float]()
        family = encoder.features[feature].family
        if encoder.features[feature].kind == "text":
            return {family.keys[str(value)]: _WORD}
        values: list[object] = [value if it == feature else None for it in range(len(encoder.features))]
        for job_type, part in self._types.items():
            for key in encoder.encode(Context(job_type, values, [], False)):
                if key.family is family or key.family.order == PAIR:
                    amounts[key] = amounts.get(key, 0.0) + part * key.amount
        # A label that was cut short no longer leads to its key.
        return amounts or {key: 1.0 for key in family.keys.values() if key.label == value}


def _sum(outcome: Outcome, keys: dict[Key, float], server: Server) -> tuple[float, float, float]:
    """The log-odds that the keys add, and the variances of the server's own part and of the shared one."""
    regression, mean, of_own, of_shared = outcome.regression, 0.0, 0.0, 0.0
    for key, amount in keys.items():
        weights = regression.weights.row(key)
        own, shared = weights.get(server.index), weights.get(SHARED)
        mean += amount * ((own.mean if own else 0.0) + (shared.mean if shared else 0.0))
        of_own += amount * amount * (own or regression.own_priors[key.family.index]).variance
        of_shared += amount * amount * (shared or regression.shared_priors[key.family.index]).variance
    return mean, of_own, of_shared
