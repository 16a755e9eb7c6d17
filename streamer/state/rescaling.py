"""Follow a change of `reward_range`: what was learnt as the score r is now offset + factor * r."""

from streamer.limits import Account, VirtualQueue
from streamer.model import FAILING, WELL, DelayTable, Model, Noise, Route, logistic, logit
from streamer.policy import RouteCounts
from streamer.pool import Pool

_EDGE = 1e-3  # a mean that the new range leaves out is taken to be this far inside it


class Rescaling:
    def __init__(self, pool: Pool, old_range: tuple[float, float]) -> None:
        self._pool = pool
        self.offset = (old_range[0] - pool.scale.worst) / pool.scale.width
        self.factor = (old_range[1] - old_range[0]) / pool.scale.width

    def apply(self) -> None:
        """Once the rows are loaded, and before the pool works out what follows from them."""
        pool, policy = self._pool, self._pool.policy
        policy.model.refresh()
        self._weights(policy.model)
        for row in pool.store.in_use():
            if isinstance(row, Route):
                row.reward_sum = self._total(row.rewards, row.reward_sum)
                self._evidence(row)
            elif isinstance(row, Noise) and row.key[1] == "reward":
                row.errors *= self.factor**2
                self._evidence(row)
            elif isinstance(row, DelayTable) and row.key[1] == "reward":
                for ages in row.bins:
                    ages.good, ages.bad = self._streams(ages.good, ages.bad)
                    ages.good_rate, ages.bad_rate = self._streams(ages.good_rate, ages.bad_rate)
            elif isinstance(row, VirtualQueue) and policy.goal is None:
                row.price *= abs(self.factor)
            elif isinstance(row, Account) and policy.goal is None:
                row.pressure *= abs(self.factor)
        self._segments(policy.model)
        policy.regret.banked *= abs(self.factor) if policy.goal is None else 1.0
        for key, mark in policy.regret.marks.items():
            if key[0] == "route":
                counts = RouteCounts(*mark.counts)
                mark.counts = list(counts._replace(reward_sum=self._total(counts.rewards, counts.reward_sum)))
        if policy.rollout is not None:
            policy.rollout.settings = ""  # so that the comparison begins again

    def _total(self, weight: float, total: float) -> float:
        return min(max(self.offset * weight + self.factor * total, 0.0), max(weight, 0.0))

    def _evidence(self, row: Route | Noise) -> None:
        offset, factor = self.offset, self.factor
        squares = offset**2 * row.weight + 2 * offset * factor * row.total + factor**2 * row.squares
        row.total = self._total(row.weight, row.total)
        row.squares = min(max(squares, 0.0), row.total)

    def _streams(self, good: float, bad: float) -> tuple[float, float]:
        total = self._total(good + bad, good)
        return total, good + bad - total

    def _mean(self, mean: float) -> float:
        return min(max(self.offset + self.factor * mean, _EDGE), 1.0 - _EDGE)

    def _weights(self, model: Model) -> None:
        """Scale every weight by the slope at the usual reward, then move each route to its exact mean."""
        regression, encoder = model.reward.regression, model.encoder
        if not regression.weights.size:
            return
        old = model.reward.usual_noise.mean()
        new = self._mean(old)
        slope = min(max(self.factor * old * (1.0 - old) / (new * (1.0 - new)), -4.0), 4.0)
        routes = [(at, server.index) for server in model.servers for at in server.routes.indexes()]
        targets = [logit(self._mean(logistic(_log_odds(model, *route)))) for route in routes]
        beliefs = [(it, it.mean, it.variance) for it in regression.weights.values()]
        for prior in regression.own_priors + regression.shared_priors[1:]:
            prior.variance *= min(slope**2, 1.0)
            prior.touch()
        for weight, mean, variance in beliefs:
            shift = logit(new) - slope * logit(old) if weight is regression.shared.level else 0.0
            weight.believe(slope * mean + shift, slope**2 * variance)
        for (job_type, server), target in zip(routes, targets, strict=True):
            own = regression.weight(
                encoder.types[job_type] if len(encoder.types) > 1 else encoder.level, server
            )
            own.believe(own.mean + target - _log_odds(model, job_type, server), own.variance)

    def _segments(self, model: Model) -> None:
        health = model.reward.health
        for segment in health.segments.values():
            if segment.state == FAILING and self.factor < 0.0:
                health.set_state(segment, WELL, model.tick)
            segment.run_total = self._total(segment.run, segment.run_total)
            segment.run_expected = self._total(segment.run, segment.run_expected)
            segment.fall = segment.rise = 0.0


def _log_odds(model: Model, job_type: int, server: int) -> float:
    regression = model.reward.regression
    regression.gather(model.encoder.encode(model.plain_context(job_type)), server)
    return regression.mean
