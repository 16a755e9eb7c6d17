"""What comes back of a job besides its cost: its outcomes, and its reward as far as averages read it."""

import math

from streamer.formulas import Formula
from streamer.limits import Books, Guardrail
from streamer.model import Context, Model, Server
from streamer.policy.billing import Billing
from streamer.policy.decision import Decision
from streamer.policy.rollout.arms import Rollout


class ResultKeeper:
    def __init__(self, model: Model, books: Books, billing: Billing, rollout: Rollout | None) -> None:
        self._rollout = rollout
        self._model = model
        self._billing = billing
        self._guardrails = [it for it in books.constraints if isinstance(it, Guardrail)]
        self.is_used = bool(self._guardrails or model.measures)
        # Whether the mean of several jobs' rewards will not do.
        self.needs_each = any("reward" in measure.formula.result_names for measure in model.measures)

    def assume_missing(self, decision: Decision) -> None:
        """The jobs have just been sent."""
        for measure in self._model.measures:
            if measure.missing is not None:
                measure.learn(decision.context, decision.server, float(decision.count), measure.missing, None)

    def report(self, decision: Decision, news: dict[str, object]) -> None:
        """By name, in the user's units. The first report of each counts."""
        before = decision.results
        decision.results = news | before
        for measure in self._model.measures:
            if not _is_complete(measure.formula, before) and not math.isnan(
                value := _value(measure.formula, decision)
            ):
                measure.learn(
                    decision.context, decision.server, float(decision.count), value, measure.missing
                )
                if self._rollout is not None:
                    self._rollout.lift.note_measure(decision, measure, value)
        for guardrail in self._guardrails:
            if not _is_complete(guardrail.of, before):
                self._settle(decision, guardrail)

    def _settle(self, decision: Decision, guardrail: Guardrail) -> None:
        if not math.isnan(value := _value(guardrail.of, decision)):
            excess = value - guardrail.target(decision.context, decision.server)
            self._billing.pay(decision, guardrail.index, decision.count * excess, True)

    def teach(self, context: Context, server: Server, results: dict[str, object]) -> None:
        """Of a job that we never sent. It is all that will be heard of it."""
        for measure in self._model.measures:
            value = measure.formula.number(context.fields, server.attributes, results)
            if not math.isnan(value):
                measure.learn(context, server, 1.0, value, None)
            elif measure.missing is not None:
                measure.learn(context, server, 1.0, measure.missing, None)

    def settle_again(self, decision: Decision) -> None:
        """The jobs have been charged anew, to another server."""
        for guardrail in self._guardrails:
            self._settle(decision, guardrail)

    def close(self, decision: Decision) -> None:
        """Nothing more will be heard of them."""
        for guardrail in self._guardrails:
            if guardrail.missing is None and math.isnan(_value(guardrail.of, decision)):
                if guardrail.measure is None and self._model.has_failures:
                    # Left out, they would let the failures, which are all reported, count for too much.
                    score = self._model.reward.mean_of(decision.context, decision.server)
                    excess = guardrail.in_rewards(score) - guardrail.target(decision.context, decision.server)
                    self._billing.impute(decision, guardrail.index, excess)
                else:
                    self._billing.leave_out(decision, guardrail.index)


def _is_complete(formula: Formula, results: dict[str, object]) -> bool:
    return all(name in results for name in formula.result_names)


def _value(formula: Formula, decision: Decision) -> float:
    """NaN until all that it reads has come."""
    if not _is_complete(formula, decision.results):
        return math.nan
    value = formula.number(decision.context.fields, decision.server.attributes, decision.results)
    return value if math.isnan(value) else min(max(value, -1e100), 1e100)
