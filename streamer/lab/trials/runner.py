"""Run trials on all cores. A trial depends only on its seed, so the cores' number changes no result."""

import multiprocessing
import os
import signal
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import NamedTuple

from rich.console import Console
from rich.progress import Progress

from streamer.errors import Failure
from streamer.lab.trials.results import Results, summarise
from streamer.lab.trials.score import Score, score
from streamer.lab.trials.trial import play
from streamer.lab.worlds.world import World
from streamer.policy import compile_kernels

_SLOTS_WORTH_PROCESSES = 20_000  # starting them takes about as long as this many slots


class Run(NamedTuple):
    world: World
    policy: str
    seeds: range


Task = tuple[int, int]  # a run's position, and a seed
_runs: Sequence[Run] = ()  # a worker process gets them once, not with each task


def compare(
    world: World, policies: Sequence[str], seeds: range, cores: int | None = None
) -> dict[str, Results]:
    return dict(
        zip(policies, run_all([Run(world, policy, seeds) for policy in policies], cores), strict=True)
    )


def run_all(runs: Sequence[Run], cores: int | None = None) -> list[Results]:
    """Shows a progress bar if standard error is a terminal."""
    compile_kernels()  # once, so that the processes find them cached
    tasks = [(place, seed) for place, run in enumerate(runs) for seed in run.seeds]
    cores = min(cores or _usable_cores(), len(tasks))
    if cores == 1 or sum(run.world.slots * len(run.seeds) for run in runs) < _SLOTS_WORTH_PROCESSES:
        scores: Generator[Score, None, None] = (_score(runs[place], seed) for place, seed in tasks)
    else:
        scores = _in_processes(runs, tasks, cores)
    console = Console(stderr=True)
    summaries = []
    with closing(scores), Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        trials = bar.add_task("Trials", total=len(tasks))
        for run in runs:
            finished = []
            for _ in run.seeds:
                finished.append(next(scores))
                bar.advance(trials)
            summaries.append(summarise(run.world, finished))
    return summaries


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_processes(runs: Sequence[Run], tasks: list[Task], cores: int) -> Generator[Score, None, None]:
    # Forking is not safe once the solver or the progress bar has started a thread.
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"), _start_process, (runs,))
    try:
        yield from pool.map(_score_task, tasks)
    except BrokenProcessPool as error:
        raise Failure("a simulation process died, perhaps for lack of memory; try fewer --cores") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_process(runs: Sequence[Run]) -> None:
    global _runs
    _runs = runs
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, and with no traceback


def _score_task(task: Task) -> Score:
    place, seed = task
    return _score(_runs[place], seed)


def _score(run: Run, seed: int) -> Score:
    return score(run.world, play(run.world, run.policy, seed))
