"""Read a scenario file, check it against a pool, and make a world of the two."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from streamer.config import Config, PoolConfig
from streamer.dispatch import Dispatcher
from streamer.errors import ConfigError
from streamer.lab.readers.traces import read_trace
from streamer.lab.worlds.scenario import (
    MOST_SLOTS,
    Arrivals,
    BudgetEvent,
    ByName,
    ByPair,
    Change,
    Scenario,
    Trace,
)
from streamer.lab.worlds.schedule import occurrences, schedule_of
from streamer.lab.worlds.world import EventDict, Period, Stream, World
from streamer.policy import Counts, Floats
from streamer.pool import Scale, problem_of
from streamer.text import child, convert, load_toml, parse_toml, unknown

DEFAULT_SLOTS = 10_000
_MOST_JOBS_IN_SLOT = 1e6  # each job's reward is drawn by itself


class _Truth(NamedTuple):
    rates: Floats
    scores: Floats
    weights: Floats


def load_world(path: Path, name: str, pool: PoolConfig, slots: int | None = None) -> World:
    """`slots` replaces the file's."""
    scenario = load_toml(path, Scenario)
    try:
        return build_world(scenario, name, pool, slots, path.parent)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def parse_world(text: str, name: str, pool: PoolConfig) -> World:
    return build_world(convert(parse_toml(text), Scenario), name, pool)


def build_world(
    scenario: Scenario, name: str, pool: PoolConfig, slots: int | None = None, folder: Path = Path()
) -> World:
    arrivals = scenario.arrivals
    _check_source(scenario)
    slots = slots or scenario.slots
    volumes = _trace_volumes(arrivals.trace, pool, slots, folder) if arrivals.trace else None
    slots = (slots or DEFAULT_SLOTS) if volumes is None else len(volumes)
    events = _events(scenario, name, pool, slots)
    schedule = schedule_of(problem_of(pool), scenario.events, slots)
    truths = _truths(scenario, pool)

    periods = []
    cuts = sorted(slot for slot in {*truths, *schedule.turning_points} if slot < slots)
    for start, stop in pairwise([*cuts, slots]):
        truth = truths[max(slot for slot in truths if slot <= start)]
        limits = schedule.smoothed[start:stop].mean(axis=0)
        periods.append(Period(start, stop, *truth, schedule.available[start], limits))

    changed_costs = {budget: 0.0 for change in scenario.changes for budget in change.costs}
    return World(
        name=name,
        pool=pool,
        periods=periods,
        streams=_streams(arrivals, pool),
        allowance=schedule.allowance,
        law=arrivals.law or "poisson",
        volumes=volumes,
        one_by_one=arrivals.one_by_one,
        deviation=_deviation(scenario, pool, periods),
        reported_costs=changed_costs | {budget: costs.variation for budget, costs in scenario.costs.items()},
        feedback=scenario.feedback,
        events=events,
    )


def _check_source(scenario: Scenario) -> None:
    arrivals, trace = scenario.arrivals, scenario.arrivals.trace
    if (arrivals.rate is None) == (trace is None):
        raise ConfigError("arrivals: expected either `rate` or `trace`")
    if trace and (arrivals.law or any(change.rate is not None for change in scenario.changes)):
        raise ConfigError("arrivals.trace: a trace sets the traffic, so there can be no `law` or `rate`")
    if trace and trace.type_column and trace.mix is not None:
        raise ConfigError("arrivals.trace: expected only one of `type_column` and `mix`")


def _trace_volumes(trace: Trace, pool: PoolConfig, slots: int | None, folder: Path) -> Counts:
    times, types = read_trace(
        folder / trace.file,
        tuple(pool.job_types),
        time_column=trace.time_column,
        type_column=trace.type_column,
        time_format=trace.time_format,
        encoding=trace.encoding,
    )
    places = np.floor((np.array(times) - min(times)) / pool.slot_seconds)
    length = int(min(places.max() + 1, slots or np.inf))
    if length > MOST_SLOTS:
        raise ConfigError(
            f"arrivals.trace: it spans {length:,} slots, and a run has at most {MOST_SLOTS:,}; "
            "set `slots` to take its start, or a longer `slot_seconds`"
        )
    kept = places < length
    rows = places[kept].astype(np.int64)
    if types is None:
        return np.bincount(rows, minlength=length)
    volumes = np.zeros((length, len(pool.job_types)), np.int64)
    np.add.at(volumes, (rows, np.array(types)[kept]), 1)
    return volumes


def _events(scenario: Scenario, name: str, pool: PoolConfig, slots: int) -> dict[int, list[EventDict]]:
    judge = Dispatcher(Config({name: pool}))  # it knows best what is wrong with an event
    by_slot = defaultdict(list)
    for place, timed in sorted(enumerate(scenario.events), key=lambda item: item[1].slot):
        event = msgspec.to_builtins(timed)
        for rejection in judge.handle(event):
            raise ConfigError(f"events[{place}].{rejection['detail']}")
        if isinstance(timed, BudgetEvent) and timed.every and timed.limit is not None:
            raise ConfigError(f"events[{place}].every: only an `add` can repeat; a `limit` stays by itself")
        for slot in occurrences(timed, slots):
            by_slot[slot].append(event)
    return dict(by_slot)


def _index(what: str, name: str, names: Sequence[str], key: str) -> int:
    if name not in names:
        raise ConfigError(f"{key}: {unknown(what, name, names)}")
    return names.index(name)


def _streams(arrivals: Arrivals, pool: PoolConfig) -> list[Stream]:
    streams = []
    for place, rule in enumerate(arrivals.restricted):
        key = f"arrivals.restricted[{place}]"
        eligible = tuple(_index("server", name, pool.servers, f"{key}.eligible") for name in rule.eligible)
        job_type = _index("job type", rule.type, pool.job_types, f"{key}.type")
        streams.append(Stream(job_type, rule.share, eligible))
    for job_type, name in enumerate(pool.job_types):
        rest = 1 - sum(stream.share for stream in streams if stream.type == job_type)
        if rest < -1e-12:
            raise ConfigError(f"arrivals.restricted: the shares of {name!r} add up to more than 1")
        streams.append(Stream(job_type, max(rest, 0.0)))
    return sorted(streams, key=lambda stream: stream.type)


def _truths(scenario: Scenario, pool: PoolConfig) -> dict[int, _Truth]:
    """What is true from slot 0, and from each change."""
    trace, constraints = scenario.arrivals.trace, problem_of(pool).constraints
    rates = np.zeros(len(pool.job_types))
    rewards = np.full((len(pool.job_types), len(pool.servers)), np.nan)
    costs = {rule.name: rule.cost.copy() for rule in constraints if rule.kind.is_money}

    rate = (1.0 if trace.mix is None else trace.mix) if trace else scenario.arrivals.rate
    first = Change(0, rate, scenario.rewards.mean, {name: cost.mean for name, cost in scenario.costs.items()})
    steps = [(first, "arrivals.trace.mix" if trace else "arrivals.rate", "rewards.mean", "costs")]
    for place, change in sorted(enumerate(scenario.changes), key=lambda item: item[1].slot):
        key = f"changes[{place}]"
        steps.append((change, f"{key}.rate", f"{key}.rewards", f"{key}.costs"))

    truths = {}
    for change, rate_key, rewards_key, costs_key in steps:
        _fill(rates, change.rate, "job type", pool.job_types, rate_key)
        _check_rates(rates, scenario.arrivals, rate_key, may_be_idle=change is not first)
        _fill_pairs(rewards, change.rewards, pool, rewards_key)
        _check_pairs(rewards, sorted(pool.reward_range), pool, rewards_key)
        for budget, cost in change.costs.items():
            _index("budget", budget, list(costs), costs_key)
            _fill_pairs(costs[budget], cost, pool, child(costs_key, budget))
        weights = np.ones((len(constraints), *rewards.shape))
        for place, rule in enumerate(constraints):
            if rule.kind.is_money:
                _check_pairs(costs[rule.name], (0, np.inf), pool, child(costs_key, rule.name))
            weights[place] = costs.get(rule.name, rule.kind.sign)
        scale = Scale(pool)
        truths[change.slot] = _Truth(rates.copy(), (rewards - scale.worst) / scale.width, weights)
    return truths


def _fill(values: Floats, given: ByName | None, what: str, names: Sequence[str], key: str) -> None:
    if isinstance(given, Mapping):
        for name, value in given.items():
            values[_index(what, name, names, key)] = value
    elif given is not None:
        values[:] = given


def _fill_pairs(values: Floats, given: ByPair | None, pool: PoolConfig, key: str) -> None:
    if isinstance(given, Mapping):
        for name, row in given.items():
            job_type = _index("job type", name, pool.job_types, key)
            _fill(values[job_type], row, "server", pool.servers, child(key, name))
    elif given is not None:
        values[:] = given


def _check_rates(rates: Floats, arrivals: Arrivals, key: str, may_be_idle: bool) -> None:
    if rates.min() < 0 or rates.sum() > _MOST_JOBS_IN_SLOT:
        raise ConfigError(f"{key}: expected from 0 to {_MOST_JOBS_IN_SLOT:,.0f} jobs a slot")
    if not rates.any() and not may_be_idle:
        raise ConfigError(f"{key}: no job would arrive")
    if arrivals.law == "geometric" and ((rates > 0) & (rates < 1)).any():
        raise ConfigError(f'{key}: "geometric" brings at least 1 job a slot; "bursty" starts from 0')


def _check_pairs(values: Floats, bounds: Sequence[float], pool: PoolConfig, key: str) -> None:
    low, high = bounds
    for job_type, server in np.argwhere(~((values >= low) & (values <= high))):
        pair, value = f"{pool.job_types[job_type]!r} on {pool.servers[server]!r}", values[job_type, server]
        if np.isnan(value):
            raise ConfigError(f"{key}: there is no mean for {pair}")
        raise ConfigError(f"{key}: the mean for {pair} is {value:g}, outside {low:g} to {high:g}")


def _deviation(scenario: Scenario, pool: PoolConfig, periods: list[Period]) -> float | None:
    if scenario.rewards.deviation is None:
        return None
    width = abs(Scale(pool).width)
    scores = np.array([period.scores for period in periods])
    inner = scores[(scores > 0) & (scores < 1)]
    most = width * np.sqrt(inner * (1 - inner)).min(initial=np.inf)
    if scenario.rewards.deviation >= most:
        raise ConfigError(f"rewards.deviation: with these means and reward_range it must be below {most:.3g}")
    return scenario.rewards.deviation / width
