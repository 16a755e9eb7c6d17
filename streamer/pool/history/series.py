"""Fill the series from counters that the pool keeps anyway, so that a job costs them nothing."""

from streamer.model import Server
from streamer.pool.history.rows import BEAT, MOST_SERVERS, SERIES, PoolCounts
from streamer.pool.pool import Pool


class StepSums:
    """What happened from `start` on. The sums are "jobs", "rewards", "earned", "heard", "rejected",
    "waited", "wait", "refused REASON" and "used LIMIT"."""

    def __init__(self, start: float, sums: dict[str, float], sent: dict[str, int]) -> None:
        self.start = start
        self.sums = sums
        self.sent = sent


def _totals(pool: Pool, counts: PoolCounts) -> dict[str, float]:
    pulse = pool.history.pulse
    totals = {
        "heard": float(pulse.rewards),
        "rejected": float(pulse.rejected),
        "waited": float(counts.waited_jobs),
        "wait": counts.waited_seconds,
    }
    for reason, count in counts.unassigned.items():
        if count and reason != "cancelled":
            totals["refused " + reason] = float(count)
    for constraint in pool.policy.books.constraints:
        if constraint.meter.is_summed:
            totals["used " + constraint.name] = constraint.meter.used_ever
    return totals


def _counters(server: Server) -> tuple[int, int, float]:
    sent, rewards, reward_sum = server.handed_over, 0, 0.0
    for job_type in server.routes.indexes():
        route = server.route(job_type)
        sent, rewards, reward_sum = sent + route.sent, rewards + route.rewards, reward_sum + route.reward_sum
    return sent, rewards, reward_sum


def since_beat(pool: Pool, counts: PoolCounts, moves_marks: bool = False) -> StepSums:
    history, totals = pool.history, _totals(pool, counts)
    before = history.mark.sums
    sums = {name: total - before.get(name, 0.0) for name, total in totals.items()}
    by_server: dict[str, int] = {}
    rewarded, scores = 0, 0.0
    for server in pool.policy.model.servers:
        sent, rewards, reward_sum = _counters(server)
        mark = history.server_marks.get(server.name)
        old = (0, 0, 0.0) if mark is None else (mark.sent, mark.rewards, mark.reward_sum)
        if sent > old[0]:
            by_server[server.name] = sent - old[0]
        if rewards > old[1]:
            rewarded, scores = rewarded + rewards - old[1], scores + reward_sum - old[2]
        if moves_marks and (sent != old[0] or rewards != old[1]):
            mark = history.server_mark(server.name)
            mark.sent, mark.rewards, mark.reward_sum = sent, rewards, reward_sum
            mark.touch()
    if moves_marks:
        history.mark.sums = totals
        history.mark.touch()
        for name in [name for name in history.server_marks if name not in pool.roster.members]:
            history.store.remove(history.server_marks.pop(name))
    beat = history.pulse.beat
    if beat is None:  # what older state had counted belongs to no step
        return StepSums(0.0, {}, {})
    sums["jobs"], sums["rewards"] = float(sum(by_server.values())), float(rewarded)
    sums["earned"] = rewarded * pool.scale.worst + scores * pool.scale.width
    return StepSums(float(beat * BEAT), {name: value for name, value in sums.items() if value}, by_server)


def _add(sums: dict[str, float], sent: dict[str, int], news: StepSums) -> None:
    for name, value in news.sums.items():
        sums[name] = sums.get(name, 0.0) + value
    for name, count in news.sent.items():
        sent[name] = sent.get(name, 0) + count
    if len(sent) > MOST_SERVERS:
        for _, name in sorted([(count, name) for name, count in sent.items()])[:-MOST_SERVERS]:
            del sent[name]


def close_beat(pool: Pool, counts: PoolCounts, is_reconfigured: bool) -> None:
    news = since_beat(pool, counts, True)
    if is_reconfigured or not news.sums:  # counters may then have gone, come back or changed their unit
        return
    for seconds, kept in SERIES:
        number = int(news.start // seconds)
        step = pool.history.step(seconds, number % kept)
        if step.number != number:
            step.number, step.sums, step.sent = number, {}, {}
        _add(step.sums, step.sent, news)
        step.touch()


def series_of(pool: Pool, counts: PoolCounts, now: float) -> dict[int, list[StepSums]]:
    """By the seconds in a step: every step since the history began or the ring came round, up to `now`."""
    history, news, found = pool.history, since_beat(pool, counts), {}
    for seconds, kept in SERIES:
        steps: list[StepSums] = []
        last = int(now // seconds)
        for number in range(max(last - kept + 1, min(int(history.origin.at // seconds), last)), last + 1):
            step = StepSums(float(number * seconds), {}, {})
            row = history.steps[seconds].get(number % kept)
            if row is not None and row.number == number:
                step.sums, step.sent = row.sums.copy(), row.sent.copy()
            if int(news.start // seconds) == number:
                _add(step.sums, step.sent, news)
            steps.append(step)
        found[seconds] = steps
    return found
