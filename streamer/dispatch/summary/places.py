"""Find the `in_flight` limits that are full only because no job is reported as ended."""

from itertools import accumulate

from streamer.limits import Constraint
from streamer.model import Model
from streamer.pool import Pool, StepSums

_SHORTEST_SILENCE = 30  # seconds
_PATIENCE = 3  # times as long as...
_MOST_JOBS = 0.98  # ...this part of the jobs take


def stuck_limits(pool: Pool, steps: dict[int, list[StepSums]], longest_wait: float) -> list[str]:
    """As of the latest event or beat, since a worker that has stopped hears nothing either."""
    model, now = pool.policy.model, pool.history.pulse.at
    full = [it for it in pool.policy.books.constraints if it.kind.name == "in_flight" and _is_full(it)]
    if not full or (ended := _last_ending(pool)) is None:
        return []
    patience = max(_SHORTEST_SILENCE, _PATIENCE * _usual_slots(model) * pool.slot_seconds)
    # After a quiet night nothing has ended for hours, so the silence counts only once jobs have come.
    has_lasted = longest_wait > patience or any(
        name == "jobs" or name.startswith("refused ")
        for seconds, series in steps.items()
        for step in series
        if ended < step.start <= now - patience - seconds
        for name in step.sums
    )
    if now - ended <= patience or not has_lasted:
        return []
    return [it.name for it in full if it.terms.hold is None or it.terms.hold > patience]


def _is_full(constraint: Constraint) -> bool:
    return any(it.limit > 0 and not it.jobs_that_fit(it.unit(), 1) for it in constraint.accounts.values())


def _last_ending(pool: Pool) -> float | None:
    """Of a `done`, only the model keeps a trace: when that job was sent. The paper's policy keeps none."""
    model, pulse = pool.policy.model, pool.history.pulse
    if not model.has_endings:
        return pulse.reward_at
    if not model.settings.is_watched:
        return None
    return max(pulse.reward_at, pulse.at - (model.tick - model.reward.health.answered) * pool.slot_seconds)


def _usual_slots(model: Model) -> int:
    """Until the first word of a job. The table's bins double."""
    table = (model.served if model.has_endings else model.reward).usual_delays
    reports = list(accumulate(it.good + it.bad for it in table.bins))
    return 1 << sum(count < _MOST_JOBS * reports[-1] for count in reports)
