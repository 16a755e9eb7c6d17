"""How much of its reward, and of its shortfall, a job has brought back by each age.

This one model explains sparse, late and one-sided reports. It is fitted for each server, and leans on the
pool's where the server has told little. `silence` asks it what should have come by now, and `ripeness` what
is still to come.
"""

from streamer.policy.memory.jit import inlined, kernel
from streamer.policy.memory.learning_records import AGE_BINS, ALL, BAD, GOOD
from streamer.policy.memory.tables import State
from streamer.policy.reports.cohorts import in_bins

_BORROWED = 3.0  # reports' worth of belief, at each age, that a server's delays are the pool's
_REMEMBERED = 20_000.0  # jobs of each server
_UNTOLD = 0.25  # of the rarer outcome: with more timeouts than that, reports alone give a false picture


@inlined
def count_report(state: State, server: int, age: int, count: int, total: float) -> None:
    pool, place = state.pool, int(in_bins(float(age)))
    state.delays[server, GOOD, place].mass += total
    state.delays[server, BAD, place].mass += count - total
    pool.reports += count
    pool.oldest_report = max(pool.oldest_report, place + 1)


@inlined
def brought_by(state: State, server: int, stream: int, age: float) -> float:
    """`age` is in bins."""
    delays, place = state.delays[server, stream], int(min(age, state.pool.slowest))
    before: float = delays[place - 1].by_then if place else 0.0
    return before + (age - place) * (delays[place].by_then - before) if place < state.pool.slowest else before


@inlined
def reported_by(state: State, server: int, age: float) -> float:
    return brought_by(state, server, GOOD, age) + brought_by(state, server, BAD, age)


@inlined
def ever_brought(state: State, server: int, stream: int) -> float:
    return brought_by(state, server, stream, float(AGE_BINS))


@inlined
def refit_if_due(state: State) -> None:
    pool = state.pool
    waited, lived = pool.tick - pool.fitted_tick, pool.tick - pool.first_tick
    has_news = pool.reports - pool.fitted_reports > min(pool.fitted_reports / 16, _REMEMBERED)
    if has_news or (pool.reports and waited > min(lived / 16, 256)):
        _refit(state)


@kernel
def _refit(state: State) -> None:
    pool = state.pool
    is_news = _pool_mass(state, GOOD, pool.slowest, pool.oldest_report) > _pool_mass(
        state, GOOD, 0, pool.slowest
    )
    for server in range(pool.servers if is_news else 0):  # most rewards take longer than was known
        state.servers[server].unsteady_until = 2 * pool.tick - pool.first_tick
    pool.fitted_reports, pool.fitted_tick, pool.slowest = pool.reports, pool.tick, pool.oldest_report
    for server in range(pool.servers):
        _expose(state, server)
    good, bad = _fit_stream(state, GOOD), _fit_stream(state, BAD)
    pool.is_one_sided = pool.missing >= 0 and 1 - good - bad > _UNTOLD * min(good, bad) - 1e-6


@inlined
def _expose(state: State, server: int) -> None:
    """Jobs sent since the last one that was reported are left out: whether those are lost is the question."""
    delays, slowest = state.delays[server, GOOD], state.pool.slowest
    for place in range(slowest):
        delays[place].exposure = 0.0
    for cohort in range(state.pool.cohorts):
        jobs, age = state.sendings[ALL, cohort, server].jobs, state.cohorts[cohort].age
        if jobs > 0 and (not cohort or state.cohorts[cohort].first < state.servers[server].vouched):
            for place in range(min(int(age) + 1, slowest)):
                delays[place].exposure += jobs * min(age - place, 1.0)
    old = state.sendings[ALL, 0, server]
    dropped = max(old.jobs - _REMEMBERED, 0.0)
    old.jobs -= dropped
    for place in range(slowest if dropped else 0):
        kept = 1 - dropped / delays[place].exposure
        delays[place].exposure *= kept
        delays[place].mass *= kept
        state.delays[server, BAD, place].mass *= kept


@inlined
def _pool_mass(state: State, stream: int, first: int, last: int) -> float:
    mass = 0.0
    for server in range(state.pool.servers):
        for place in range(first, last):
            mass += state.delays[server, stream, place].mass
    return mass


@kernel
def _fit_stream(state: State, stream: int) -> float:
    """Returns what a job of the pool ever brings."""
    pool, usual, whole = state.pool, state.usual_delays, 1e-9
    own, other = _pool_mass(state, stream, 0, pool.slowest), _pool_mass(state, 1 - stream, 0, pool.slowest)
    # The two streams are taken to come alike until an age has enough of the rarer to show otherwise.
    part, alike = own / (own + other + 1e-9), min(_BORROWED * (own + other) / (min(own, other) + 1e-9), 100.0)
    for place in range(pool.slowest):
        mass = _pool_mass(state, stream, place, place + 1)
        both, exposure = mass + _pool_mass(state, 1 - stream, place, place + 1), 1.0
        for server in range(pool.servers):
            exposure += state.delays[server, GOOD, place].exposure
        share = (mass + alike * part) / max(both + alike, 1e-9)  # every server that reported may have left
        usual[place].rate = share * both / max(exposure, both)
        whole += usual[place].rate
    for server in range(pool.servers):
        _fit_server(state, server, stream)
    return whole


@inlined
def _fit_server(state: State, server: int, stream: int) -> None:
    delays, exposures, usual = state.delays[server, stream], state.delays[server, GOOD], state.usual_delays
    mass = expected = _BORROWED
    for place in range(state.pool.slowest):
        mass += delays[place].mass
        expected += exposures[place].exposure * usual[place].rate
    by_then = 0.0
    for place in range(state.pool.slowest):
        rate = usual[place].rate * mass / expected
        seen, due = delays[place].mass, rate * exposures[place].exposure
        borrowed = _BORROWED / max((seen - due) ** 2 / (due + 1) - 2, 1.0)  # less where it plainly differs
        by_then += min(rate * (seen + borrowed) / (due + borrowed), 1.0)
        delays[place].by_then = by_then
