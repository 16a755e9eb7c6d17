"""How the cost of a decision grows with a pool's size, and with the jobs in a slot."""

import time
from functools import partial

import numpy as np

import streamer
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import MEANS, pool_text
from streamer.config import parse_config


def _microseconds_a_job(types: int, servers: int, jobs: int = 60_000) -> float:
    handle = streamer.Dispatcher(parse_config(pool_text("main", types, servers, timeout=10))).handle
    started = time.perf_counter()
    for number in range(jobs):
        handle(
            {"kind": "arrival", "slot": number // 300, "jobs": [{"id": number, "type": f"t{number % types}"}]}
        )
        handle({"kind": "reward", "job": number, "reward": number % 7 / 6})
    return (time.perf_counter() - started) / jobs * 1e6


def size(rounds: int) -> None:
    shapes = {
        f"{types} types x {servers} servers": (types, servers)
        for types, servers in ((2, 4), (10, 20), (100, 200))
    }
    costs = in_turns(rounds, **{name: partial(_microseconds_a_job, *shape) for name, shape in shapes.items()})
    for name, values in costs.items():
        show(f"A job and its reward, {name}", values, "us")
    *_, usual, tenfold = costs.values()
    show_ratio("  ten times the servers and types (at most 10)", tenfold, usual)


def _slot_of(jobs: int, jobs_an_event: int) -> tuple[float, float]:
    """The seconds that one slot takes in a pool that has learnt its rewards, and its mean reward."""
    handle = streamer.Dispatcher(parse_config(pool_text(volume=jobs))).handle
    for (i, j), mean in np.ndenumerate(MEANS):
        wins = round(10_000 * mean)
        rewards = np.random.default_rng(1).permutation([1] * wins + [0] * (10_000 - wins)).tolist()
        handle({"kind": "reward", "type": f"t{i}", "server": f"s{j}", "rewards": rewards})
    counts = {"t0": jobs_an_event * 2 // 5, "t1": jobs_an_event * 3 // 5}
    for slot in range(10):  # the last is measured, when the pool knows its volume
        started = time.perf_counter()
        outputs = [
            out
            for _ in range(jobs // jobs_an_event)
            for out in handle({"kind": "arrival", "slot": slot, "counts": counts})
        ]
        seconds = time.perf_counter() - started
    return seconds, sum(
        out["count"] * MEANS[int(out["type"][1:]), int(out["server"][1:])] for out in outputs
    ) / jobs


def count(rounds: int) -> None:
    for jobs in (10**6, 10**7):
        seconds, rewards = zip(*(_slot_of(jobs, jobs) for _ in range(rounds)), strict=True)
        show(f"One event of {jobs:,} jobs", [1000 * each for each in seconds], "ms")
    in_small_events = _slot_of(10**7, 1_000)[1]
    show(
        "  its reward, over that of events of 1,000 placed job by job",
        [rewards[0] / in_small_events],
        "times",
    )
