"""What features cost: against Vowpal Wabbit given the same ones, and as they and the servers grow."""

import random
import time
from functools import partial

import streamer
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import pool_text
from streamer.config import parse_config


def _values(features: int, count: int = 1000) -> list[dict[str, float | str]]:
    """Three numbers for each two categories."""
    draw = random.Random(1)
    return [
        {
            f"f{n}": draw.lognormvariate(0, 1) if n % 5 < 3 else f"v{draw.randrange(20)}"
            for n in range(features)
        }
        for _ in range(count)
    ]


def _dispatcher(features: int, servers: int) -> streamer.Dispatcher:
    declared = "".join(
        f'features.f{n} = "{"number" if n % 5 < 3 else "category"}"\n' for n in range(features)
    )
    return streamer.Dispatcher(parse_config(pool_text(servers=servers, timeout=10) + declared))


def ours(features: int = 5, servers: int = 4, jobs: int = 30_000) -> float:
    handle, values, draw = _dispatcher(features, servers).handle, _values(features), random.Random(2).random
    started = time.perf_counter()
    for number in range(jobs):
        job = {"id": f"j{number}", "type": "t1" if number % 3 else "t0", "features": values[number % 1000]}
        [_] = handle({"kind": "arrival", "slot": number // 300, "jobs": [job]})
        refused = handle({"kind": "reward", "job": job["id"], "reward": draw() < 0.5})
        assert not refused
    return jobs / (time.perf_counter() - started)


def vowpal_wabbit(jobs: int = 20_000) -> float:
    import vowpalwabbit

    learner, values, draw = vowpalwabbit.Workspace("--cb_explore 4 --quiet"), _values(5), random.Random(2)
    started = time.perf_counter()
    for number in range(jobs):
        words = (
            f"{name}={value}" if isinstance(value, str) else f"{name}:{value:.4g}"
            for name, value in values[number % 1000].items()
        )
        line = f"| t{int(number % 3 > 0)} {' '.join(words)}"
        chances = learner.predict(line)
        [arm] = draw.choices(range(4), chances)
        learner.learn(f"{arm + 1}:{-(draw.random() < 0.5)}:{chances[arm]} {line}")
    return jobs / (time.perf_counter() - started)


def run(rounds: int) -> None:
    tenfold = {"features": (50, 4), "servers": (5, 40)}
    larger = {name: partial(ours, *shape, jobs=10_000) for name, shape in tenfold.items()}
    rates = in_turns(rounds, ours=ours, vw=vowpal_wabbit, **larger)
    show("Dispatcher, one job an event, five features", rates["ours"], "jobs/s")
    show("Vowpal Wabbit --cb_explore, the same features", rates["vw"], "jobs/s")
    show_ratio("  ratio (must reach 1.5)", rates["ours"], rates["vw"])
    usual = _dispatcher(5, 4).pools["main"].policy.memory.nbytes
    for name, shape in tenfold.items():
        show_ratio(f"Ten times the {name}: time (at most 10)", rates["ours"], rates[name])
        show_ratio("  memory (at most 10)", [_dispatcher(*shape).pools["main"].policy.memory.nbytes], [usual])
