"""Jobs decided and learnt a second, in memory: `Dispatcher` against two bandit libraries.

Ours builds, parses and checks every event and keeps three constraints. The peers have no constraints.
"""

import tempfile
import time
from pathlib import Path

import streamer
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import coin_flips, pool_text

SLOT = 300
FLIPS = 10_000
REWARDS = coin_flips(FLIPS + SLOT)
BY_NAME = {f"t{i}": {f"s{j}": flips for j, flips in enumerate(row)} for i, row in enumerate(REWARDS)}


def _dispatcher() -> streamer.Dispatcher:
    """By public names alone, as the last release's code runs this too."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "pond.toml")).write_text(pool_text(timeout=10))
        return streamer.Dispatcher(streamer.load_config(path))


def ours_by_slot(slots: int = 10_000) -> float:
    handle = _dispatcher().handle
    started = time.perf_counter()
    for slot in range(slots):
        at = slot * 97 % FLIPS
        for sent in handle(
            {"kind": "arrival", "slot": slot, "counts": {"t0": SLOT // 3, "t1": 2 * SLOT // 3}}
        ):
            rewards = BY_NAME[sent["type"]][sent["server"]][at : at + sent["count"]]
            refused = handle({"kind": "reward", "assignment": sent["id"], "rewards": rewards})
            assert not refused
    return slots * SLOT / (time.perf_counter() - started)


def ours_by_job(jobs: int = 200_000) -> float:
    handle = _dispatcher().handle
    started = time.perf_counter()
    for number in range(jobs):
        job, job_type = f"j{number}", "t1" if number % 3 else "t0"
        [sent] = handle({"kind": "arrival", "slot": number // SLOT, "jobs": [{"id": job, "type": job_type}]})
        refused = handle(
            {"kind": "reward", "job": job, "reward": BY_NAME[job_type][sent["server"]][number % FLIPS]}
        )
        assert not refused
    return jobs / (time.perf_counter() - started)


def river(jobs: int = 200_000) -> float:
    from river import bandit

    policies, arms = [bandit.UCB(delta=1, seed=1) for _ in REWARDS], range(4)
    started = time.perf_counter()
    for number in range(jobs):
        job_type = 1 if number % 3 else 0
        arm = policies[job_type].pull(arms)
        policies[job_type].update(arm, REWARDS[job_type][arm][number % FLIPS])
    return jobs / (time.perf_counter() - started)


def vowpal_wabbit(jobs: int = 50_000) -> float:
    import random

    import vowpalwabbit

    learner, draw, arms = vowpalwabbit.Workspace("--cb_explore 4 --quiet"), random.Random(1), range(4)
    started = time.perf_counter()
    for number in range(jobs):
        job_type = 1 if number % 3 else 0
        chances = learner.predict(f"| t{job_type}")
        [arm] = draw.choices(arms, chances)
        learner.learn(f"{arm + 1}:{-REWARDS[job_type][arm][number % FLIPS]}:{chances[arm]} | t{job_type}")
    return jobs / (time.perf_counter() - started)


def run(rounds: int) -> None:
    rates = in_turns(rounds, by_slot=ours_by_slot, river=river, by_job=ours_by_job, vw=vowpal_wabbit)
    show("Dispatcher, slots of 300", rates["by_slot"], "jobs/s")
    show("River UCB", rates["river"], "jobs/s")
    show_ratio("  ratio (must reach 8, goal 25)", rates["by_slot"], rates["river"])
    show("Dispatcher, one job an event", rates["by_job"], "jobs/s")
    show("Vowpal Wabbit --cb_explore", rates["vw"], "jobs/s")
    show_ratio("  ratio (must reach 2, goal 6)", rates["by_job"], rates["vw"])
