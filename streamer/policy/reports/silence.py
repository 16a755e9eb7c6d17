"""A server whose reports have stopped.

It is overdue once enough reports should have come of the jobs sent since the last one that it answered. It is
silent, and a suspect, only when another server is then heard from: until that, the feedback path may be at
fault.
"""

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import AGE_BINS, ALL, HEARD, OVERDUE, SILENT
from streamer.policy.memory.tables import Record, State
from streamer.policy.reports import health, trouble
from streamer.policy.reports.cohorts import in_bins
from streamer.policy.reports.delays import reported_by

_MISSED = 14.0  # reports; by chance, so many fail to come about once in a million times
_KEPT = 0.995  # of the earlier gaps, with each slot that is reported on


@inlined
def _patience(state: State, host: Record) -> float:
    """Reports that come in clumps leave longer gaps, and are given that much longer."""
    return float(_MISSED * max(host.gap_squares / (2 * host.gaps + 1), host.report_size, 1.0))


@inlined
def review(state: State, server: int) -> None:
    pool, host = state.pool, state.servers[server]
    if host.silence != HEARD:
        return
    due = 0.0
    for cohort in range(pool.cohorts - 1, 0, -1):
        dates = state.cohorts[cohort]
        if dates.first < host.vouched:
            break
        jobs = state.sendings[ALL, cohort, server].jobs
        if jobs:
            age = float(int(in_bins(float(pool.tick - dates.last))))  # only bins that it has wholly passed
            due += jobs * reported_by(state, server, age)
    host.due = max(due, host.due)  # a job that times out is no less missing
    if host.due > _patience(state, host):
        _excuse(state, server, due)
        _write_off(state, server)
        health.begin_trouble(state, server)
        host.silence = OVERDUE
        health.follow(state, server)


@inlined
def hear(state: State, server: int, sent: int, count: int) -> None:
    """Word has come of jobs that were sent in this tick."""
    host = state.servers[server]
    host.report_size += (count - host.report_size) / 16
    is_news = sent >= host.vouched
    if state.pool.troubled:
        _judge_others(state, server, is_news)
    if is_news and host.due:
        host.gap, host.gap_ended = min(host.due, _patience(state, host)), state.pool.tick
        host.gap_missing, host.due = host.gap / 2, 0.0
    if host.gap_missing > 0 and sent < host.gap_ended:
        host.gap_missing -= count
        if host.gap_missing <= 0:  # they were held up, and not lost
            host.gaps, host.gap_squares = host.gaps + host.gap, host.gap_squares + host.gap**2
    if is_news:
        host.vouched = sent + 1
        host.gaps, host.gap_squares = host.gaps * _KEPT, host.gap_squares * _KEPT
        if host.silence != HEARD:
            _write_off(state, server)
            _acquit(state, server)


@kernel
def _judge_others(state: State, speaker: int, is_news: bool) -> None:
    was_cut_off = state.servers[speaker].silence == OVERDUE
    for server in range(state.pool.servers):
        host = state.servers[server]
        if server == speaker or host.silence != OVERDUE or not is_news:
            continue
        if was_cut_off:  # the feedback path is back
            _write_off(state, server)
            _acquit(state, server)
        else:
            host.silence = SILENT
            health.follow(state, server)


@kernel
def _acquit(state: State, server: int) -> None:
    """The jobs that it has lost so far are not held against it again."""
    host = state.servers[server]
    host.silence, host.due, host.vouched = HEARD, 0.0, max(host.vouched, state.pool.tick)
    health.follow(state, server)


@inlined
def _excuse(state: State, server: int, due: float) -> None:
    """The jobs whose reports are missing were counted ahead as timeouts, but those may only be late."""
    host, pending = state.servers[server], 0.0
    if state.pool.missing < 0 or host.lag <= 0 or not due:
        return
    for type in range(state.pool.types):
        pending += state.pairs[type, server].pending - state.pairs[type, server].idle
    jobs = due / reported_by(state, server, float(AGE_BINS))
    host.lag = max(host.lag - jobs / max(pending, 1.0), 0.0)


@inlined
def _write_off(state: State, server: int) -> None:
    """The timeouts of jobs that were lost in a silence are not held against the server once it is back."""
    if state.pool.missing >= 0:
        trouble.draw_line(state, server)
