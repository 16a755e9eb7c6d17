"""`minimize` or `maximize`: what a job is worth on a server, in the goal's unit. More is better."""

import math
from typing import ClassVar

from streamer.config import PoolConfig
from streamer.formulas import Formula, Vocabulary, parse_formula
from streamer.limits import Books
from streamer.model import LONG_RUN, WILD, Context, Forecast, Model, Server, was_wild
from streamer.rows import Row


class Goal(Row):
    """`scale` is how much is at stake in a usual job. Scores are in that unit, as they are in the reward's
    range when there is no goal, so prices move alike."""

    FIELDS: ClassVar[tuple[str, ...]] = ("jobs", "scale", "mean")

    def __init__(self, formula: Formula, pool: PoolConfig, model: Model, books: Books) -> None:
        self.sign = -1.0 if pool.minimize else 1.0
        super().__init__(model.store, ("goal", "minimize" if pool.minimize else "maximize", formula.text))
        self.formula = formula
        self.text = " ".join(self.key[1:])
        self._model = model
        self._forecast = Forecast(model)
        self._worst = float(pool.reward_range[0])
        self._width = float(pool.reward_range[1]) - self._worst
        names = formula.result_names
        self._reads_reward = "reward" in names
        self.budgets = [it for it in books.constraints if it.name in names and it.meter.is_money]
        missing = {
            it.terms.of: it.terms.missing for it in pool.constraints.values() if it.terms.missing is not None
        }
        self.outcomes = {
            name: model.add_measure(
                parse_formula(name, Vocabulary(results=[name]), name), missing.get(name), 0.0
            )
            for name in pool.outcomes
            if name in names
        }
        self.jobs = 0.0
        self.scale = 0.0
        self.mean = 0.0
        self._results: dict[str, object] = {}
        self._fields: dict[str, object] = {}
        self._is_known = True  # the latest worth
        self._lowest = math.inf  # that is known, of the job that is being decided
        self._highest = -math.inf

    def unit(self) -> float:
        return self.scale or 1.0

    def appraise(self) -> None:
        self._lowest, self._highest = math.inf, -math.inf

    def worths_seen(self) -> tuple[float, float]:
        return self._lowest, self._highest

    def go_back_to(self, worths_seen: tuple[float, float]) -> None:
        self._lowest, self._highest = worths_seen

    def worth(self, context: Context, server: Server) -> float:
        """A number that the job lacks is the usual one. If still unknown, it is no better than usual."""
        results = self._results
        results["reward"] = (
            self._worst + self._width * self._forecast.reward(server) if self._reads_reward else 0.0
        )
        for budget in self.budgets:
            results[budget.name] = budget.use(context, server)
        for name, measure in self.outcomes.items():
            results[name] = measure.mean(context, server)
        self._fields = context.fields
        if math.isnan(worth := self._evaluate(server)):
            self._fields = self._model.encoder.with_usual_numbers(context.fields)
            worth = self._evaluate(server)
        self._is_known = not math.isnan(worth)
        return worth if self._is_known else self.mean + self.unit() * (self._forecast.reward(server) - 1.0)

    def _evaluate(self, server: Server) -> float:
        value = self.formula.number(self._fields, server.attributes, self._results)
        return value if math.isnan(value) else self.sign * min(max(value, -1e100), 1e100)

    def expected(self, name: str) -> float:
        """Of that result, for the job that `worth` was last asked about."""
        value = self._results[name]
        assert isinstance(value, float)
        return value

    def slope(self, name: str, server: Server, worth: float, step: float) -> float:
        """What the job that `worth` was last asked about gains if that result is `step` higher."""
        before = self.expected(name)
        self._results[name] = before + step
        gain = self._evaluate(server) - worth
        self._results[name] = before
        return 0.0 if math.isnan(gain) else gain

    def best_worth(self, context: Context, server: Server) -> float:
        worth, bonus, forecast = self.worth(context, server), 0.0, self._forecast
        if self._is_known:
            self._lowest, self._highest = min(self._lowest, worth), max(self._highest, worth)
        if self._reads_reward:
            step = self._width * (forecast.best_reward(context, server) - forecast.reward(server))
            bonus += abs(self.slope("reward", server, worth, step))
        for name, measure in self.outcomes.items():
            is_tried = measure.regression.columns[server.index].level is not None or server.pending > 0
            bonus += (
                abs(self.slope(name, server, worth, forecast.bonus(measure, server)))
                if is_tried
                else self.unit()
            )
        for budget in self.budgets:
            costs = budget.meter.costs
            if costs is not None and not (
                server.pending or costs.is_known(server, budget.guess(context, server))
            ):
                bonus += self.unit() + abs(
                    self.slope(budget.name, server, worth, budget.use(context, server))
                )
        return worth + bonus

    def note_choice(self, context: Context, server: Server) -> None:
        worth = self.worth(context, server)
        if not self._is_known and math.isinf(worth := self._lowest):  # a guess must not feed on itself
            return
        stake = max(self._highest - self._lowest, 0.0)
        if self._reads_reward:
            stake = max(stake, abs(self.slope("reward", server, worth, self._width)))
        if self.jobs == 1.0 and was_wild(self.scale, stake):
            self.scale, self.mean = stake, worth
        if self.scale:  # one absurd job must not set it
            stake = min(stake, WILD * self.scale)
            worth = min(max(worth, self.mean - WILD * self.scale), self.mean + WILD * self.scale)
        self.jobs = min(self.jobs + 1.0, LONG_RUN)
        self.scale += (stake - self.scale) / self.jobs
        self.mean += (worth - self.mean) / self.jobs
        self.touch()
