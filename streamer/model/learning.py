"""What the model learns from a job, between its sending and the last word of it."""

from streamer.model.health.segments import FAILING, OVERDUE, SILENT, Segment
from streamer.model.jobs import Attempt, Context, Server
from streamer.model.model import Model
from streamer.model.odds import logistic


def note_sent(model: Model, attempt: Attempt) -> None:
    model.encoder.count(attempt.context, attempt.count)
    server, jobs = attempt.server, model.encoder.types[attempt.context.type].jobs
    route = server.route(attempt.context.type)
    route.recent, route.recent_at = route.recent_jobs(jobs, len(model.servers)) + attempt.count, jobs
    route.sent += attempt.count
    _add_pending(model, attempt, attempt.count)
    review(model, attempt, 0)


def _add_pending(model: Model, attempt: Attempt, count: int) -> None:
    server = attempt.server
    route = server.route(attempt.context.type)
    route.pending = max(route.pending + count, 0)
    server.pending = max(server.pending + count, 0)
    route.touch()
    server.touch()


def review(model: Model, attempt: Attempt, place: int) -> None:
    """Jobs have reached this bin of ages with no reward."""
    if not model.settings.is_watched:
        return
    reward, server, context = model.reward, attempt.server, attempt.context
    delays = reward.delays_of(server)
    if not (place or delays.is_skewed or model.has_endings or reward.health.unwell):
        reward.enter_bin(server, 0, float(attempt.count))
        return
    segments = reward.segments_of(context, server)
    if _is_lost(model, attempt, segments):
        return
    mean = likely = delays.mean
    if delays.is_skewed:
        reward.follow_delays(model.tick)
        mean = reward.mean_of(context, server)
        # Half by the table, or a job that was thought sure to succeed could never be found to fail.
        likely = (mean + likely) / 2
        for segment in segments if reward.health.unwell else []:
            if segment.state == FAILING:
                mean = likely = logistic(reward.regression.mean + segment.shift)
    due = delays.due_in(place - 1, mean) if place else 0.0
    reward.enter_bin(server, place, float(attempt.count))
    # While no later job has been heard of, the reports may only be held up.
    imputed = (
        delays.imputed(place, likely) if attempt.tick <= reward.health.answered else attempt.imputed_reward
    )
    if abs(imputed - attempt.imputed_reward) > 1e-3:
        _revise_reward(
            model, attempt, segments, abs(imputed) * attempt.count, max(imputed, 0.0) * attempt.count, -1.0
        )
        attempt.imputed_reward = imputed
    if model.has_endings and not attempt.is_answered:
        due = max(due, _review_served(model, attempt, place))
    if due:
        reward.health.miss(segments, attempt.tick, due, model.tick)


def _is_lost(model: Model, attempt: Attempt, segments: list[Segment]) -> bool:
    """Such jobs say nothing of how long reports take."""
    return attempt.tick < model.reward.health.restored_at or _is_unheard(segments)


def _review_served(model: Model, attempt: Attempt, place: int) -> float:
    """Returns the chance that some word of it should have come in the last bin."""
    served, server = model.served, attempt.server
    delays = served.delays_of(server)
    served.enter_bin(server, place, float(attempt.count))
    if model.has_failures:
        imputed = delays.imputed(place, served.mean_of(attempt.context, server))
        if abs(imputed - attempt.imputed_served) > 1e-3:
            _revise_served(model, attempt, imputed, True)
    return delays.due_in(place - 1, delays.mean) if place else 0.0


def _revise_reward(
    model: Model, attempt: Attempt, segments: list[Segment], weight: float, total: float, squares: float
) -> None:
    """This takes the place of what was imputed. `squares` is below 0 if it is itself imputed."""
    is_imputed, before = squares < 0.0, attempt.imputed_reward * attempt.count
    squares = (total if is_imputed else squares) - max(before, 0.0)
    weight, total = weight - abs(before), total - max(before, 0.0)
    # Where a missing report counts, the few that outlived a break in feedback must not count without the
    # rest.
    if not (weight or total) or (
        model.reward.missing >= 0.0 and attempt.tick < model.reward.health.restored_at
    ):
        return
    is_learnt = model.reward.learn(attempt, segments, weight, total, squares, model.tick, is_imputed)
    if is_learnt and not attempt.context.is_retry:
        route = attempt.server.route(attempt.context.type)
        route.add_evidence(weight, total, squares)
        if model.settings.is_watched:
            route.keep_evidence(model.settings.memory)
    if model.reward.health.adopted:
        _follow_changes(model)


def _revise_served(model: Model, attempt: Attempt, known: float, is_imputed: bool) -> None:
    before, attempt.imputed_served = attempt.imputed_served, known
    weight = (abs(known) - abs(before)) * attempt.count
    total = (max(known, 0.0) - max(before, 0.0)) * attempt.count
    if model.has_failures and (weight or total):
        segments = model.served.segments_of(attempt.context, attempt.server)
        model.served.learn(attempt, segments, weight, total, total, model.tick, is_imputed)
        model.served.health.adopted.clear()


def _follow_changes(model: Model) -> None:
    """After a lasting change a server's record begins again."""
    while model.reward.health.adopted:
        segment = model.reward.health.adopted.pop()
        segment.server.record = 0.0
        segment.server.extend_record(model.jobs_sent(), float(len(model.servers)))
        for job_type, route in segment.server.routes.items():
            if segment.of is model.encoder.level or segment.of is model.encoder.types[job_type]:
                route.keep_evidence(1e-3)


def _segments_of(model: Model, attempt: Attempt) -> list[Segment]:
    return model.reward.segments_of(attempt.context, attempt.server) if model.settings.is_watched else []


def _hear(model: Model, attempt: Attempt, segments: list[Segment], is_served: bool) -> None:
    """Any word of a job shows that its server is not silent."""
    if not segments:
        return
    count = float(attempt.count)
    if model.has_endings:
        if not (attempt.is_answered or _is_lost(model, attempt, segments)):
            model.served.note_report(attempt.server, model.tick - attempt.tick, count, count * is_served)
        _revise_served(model, attempt, 1.0 if is_served else -1.0, False)
    model.reward.health.hear(segments, attempt.tick, count, model.tick)
    attempt.is_answered = True


def note_done(model: Model, attempt: Attempt) -> None:
    model.has_endings = True
    model.touch()
    _hear(model, attempt, _segments_of(model, attempt), True)


def note_reward(model: Model, attempt: Attempt, total: float, squares: float) -> None:
    """The sum of the jobs' rewards, and of their squares."""
    segments = _segments_of(model, attempt)
    if not _is_lost(model, attempt, segments):
        model.reward.note_report(attempt.server, model.tick - attempt.tick, float(attempt.count), total)
    _hear(model, attempt, segments, True)
    _count_rewards(model, attempt, total)
    _revise_reward(model, attempt, segments, float(attempt.count), total, squares)


def _count_rewards(model: Model, attempt: Attempt, total: float) -> None:
    route = attempt.server.route(attempt.context.type)
    route.rewards += attempt.count
    route.reward_sum += total
    _add_pending(model, attempt, -attempt.count)


def note_failure(model: Model, attempt: Attempt) -> None:
    if not model.settings.is_watched:
        note_reward(model, attempt, 0.0, 0.0)
        return
    if not model.has_failures:
        _begin_failures(model)
    segments = _segments_of(model, attempt)
    _hear(model, attempt, segments, False)
    attempt.server.route(attempt.context.type).failures += attempt.count
    _count_rewards(model, attempt, 0.0)
    _revise_reward(model, attempt, segments, 0.0, 0.0, -1.0)


def _begin_failures(model: Model) -> None:
    """No job that has ended so far has failed."""
    if not model.has_endings:
        # Rewards were the only word of jobs. To an empty table, an outage would seem the usual thing.
        model.served.usual_delays.take_as_good(model.reward.usual_delays)
        for server in model.servers:
            model.served.delays[server.index].take_as_good(model.reward.delays[server.index])
    model.has_endings = model.has_failures = True
    model.touch()
    for server in model.servers:
        for job_type in server.routes.indexes():
            route = server.route(job_type)
            # Where rewards are a sample, each stands for other jobs that have ended unheard.
            ended = (route.sent - route.pending) / model.reward.usual_delays.report_rate
            count = min(ended, float(route.sent), model.settings.memory)
            if count > 0.0:
                attempt = Attempt(model.plain_context(job_type), server, 1, model.tick)
                model.served.learn(attempt, [], count, count, count, model.tick)
                for segment in model.served.segments_of(attempt.context, server):
                    segment.has_succeeded, segment.reports = True, segment.reports + count
                    segment.touch()
    # Nor has any feature mattered. With wide priors, features would explain away the first outage.
    regression = model.served.regression
    for family in model.encoder.families.values():
        if family.order and family is not model.encoder.types[0].family:
            for prior in (regression.own_priors[family.index], regression.shared_priors[family.index]):
                prior.variance /= 1.0 + regression.seen
                prior.touch()
    regression.refit_at = 2.0 * regression.seen
    regression.touch()
    regression.refresh()


def note_timeout(model: Model, attempt: Attempt) -> None:
    missing, count = model.reward.missing, attempt.count
    segments = _segments_of(model, attempt)
    if model.has_endings and not _is_unheard(segments):
        _revise_served(model, attempt, 1.0, True)
    if missing < 0.0:
        _add_pending(model, attempt, -count)
        _revise_reward(model, attempt, segments, 0.0, 0.0, -1.0)
    else:
        _count_rewards(model, attempt, count * missing)
        _revise_reward(model, attempt, segments, float(count), count * missing, count * missing * missing)


def recall(model: Model, attempt: Attempt, is_pending: bool) -> None:
    """These jobs did not run on their server after all."""
    route = attempt.server.route(attempt.context.type)
    route.sent -= attempt.count
    route.touch()
    if is_pending:
        _add_pending(model, attempt, -attempt.count)
        _revise_reward(model, attempt, [], 0.0, 0.0, -1.0)
        _revise_served(model, attempt, 0.0, True)
        attempt.imputed_reward = 0.0


def hand_to(model: Model, attempt: Attempt, server: Server, is_pending: bool) -> None:
    """Another server did them."""
    attempt.server = server
    server.route(attempt.context.type).sent += attempt.count
    _add_pending(model, attempt, attempt.count if is_pending else 0)


def teach(model: Model, context: Context, server: Server, count: int, total: float, squares: float) -> None:
    """The rewards of jobs that we never sent, once they have been noticed."""
    model.encoder.count(context, count)
    model.taught += count
    model.touch()
    server.extend_record(model.jobs_sent(), float(count * len(model.servers)))
    segments = model.reward.segments_of(context, server) if model.settings.is_watched else []
    _revise_reward(model, Attempt(context, server, count, model.tick), segments, float(count), total, squares)


def _is_unheard(segments: list[Segment]) -> bool:
    return any(segment.state == OVERDUE or segment.state == SILENT for segment in segments)
