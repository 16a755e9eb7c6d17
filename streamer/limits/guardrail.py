"""The constraint of an average. A job is charged as it is expected to turn out, and corrected when it has."""

from streamer.config import LimitFormulas, PoolConfig
from streamer.config.limits import Limit
from streamer.limits.accounts.averages import AverageAccount
from streamer.limits.constraint import Constraint
from streamer.limits.meter import Meter
from streamer.model import Context, Forecast, Measure, Model, Server


class Guardrail(Constraint):
    def __init__(
        self,
        index: int,
        meter: Meter,
        limit: Limit,
        formulas: LimitFormulas,
        pool: PoolConfig,
        model: Model,
        part: float,
    ) -> None:
        super().__init__(index, meter, limit, formulas, pool, model, part)
        assert formulas.of is not None
        self.of = formulas.of
        self._model = model
        self._forecast = Forecast(model)
        self._worst = float(pool.reward_range[0])
        self._width = float(pool.reward_range[1]) - self._worst
        of_the_pool = None if pool.missing_reward == "ignore" else float(pool.missing_reward)
        self.missing = None if self.terms.missing is None else float(self.terms.missing)
        self.measure: Measure | None = None  # or else it is the reward, as the pool learns it anyway
        if self.of.text.strip() == "reward" and self.missing in (None, of_the_pool):
            self.missing = of_the_pool
        else:
            limits = self.terms.limit
            typical = next(iter(limits.values()), 0.0) if isinstance(limits, dict) else limits
            self.measure = model.add_measure(self.of, self.missing, float(typical))

    def _average(self, context: Context, server: Server) -> AverageAccount:
        account = self.account(context, server)
        assert isinstance(account, AverageAccount)
        return account

    def target(self, context: Context, server: Server) -> float:
        return self._average(context, server).target

    def has_evidence(self) -> bool:
        """Until then its accounts hold only first guesses."""
        return self._model.reward.regression.seen > 0.0 if self.measure is None else self.measure.jobs > 0.0

    def follow_deviation(self) -> None:
        measure, of_reward = self.measure, self._model.reward.usual_noise.deviation() * abs(self._width)
        self.meter.deviation = of_reward if measure is None else measure.deviation() or 1.0

    def use(self, context: Context, server: Server) -> float:
        """The job must have been appraised."""
        if self.measure is None:
            return self.in_rewards(self._forecast.reward(server)) - self.target(context, server)
        return self.measure.mean(context, server) - self.target(context, server)

    def in_rewards(self, score: float) -> float:
        return self._worst + self._width * score

    def price(self, context: Context, server: Server) -> float:
        """It is optimistic, so that servers are tried for this too."""
        account = self._average(context, server)
        if account.limit < 0.0:
            return 0.0
        self.follow_deviation()
        weight, forecast = self.meter.sign * self.use(context, server), self._forecast
        if self.measure is None:
            # Without the probe's part, a high price would keep a failing server from ever showing its return.
            best = forecast.best_reward(context, server) + forecast.probe_bonus(server)
            bonus = abs(self._width * (best - forecast.reward(server)))
        else:
            bonus = forecast.bonus(self.measure, server)
        return account.price(weight - bonus)

    def likely_price(self, context: Context, server: Server) -> float:
        self.follow_deviation()
        return super().likely_price(context, server)

    def charge(self, context: Context, server: Server, count: float, is_real: bool) -> float:
        self.follow_deviation()
        account, missing = self._average(context, server), self.missing
        use = self.use(context, server) if missing is None or not is_real else missing - account.target
        account.charge(self.meter.sign * use, count)
        self.scope.note_use(account)
        return use

    def correct(self, context: Context, server: Server, amount: float, at: float) -> None:
        self.follow_deviation()
        super().correct(context, server, amount, at)

    def restate(self, context: Context, server: Server, jobs: int, amount: float) -> None:
        self.follow_deviation()
        account = self._average(context, server)
        account.restate(float(jobs), self.meter.sign * amount)
        self.scope.note_use(account)
