"""The time for a job with rules, a cost formula and a tenant's budget, and as the tenants grow many."""

import random
import time
from functools import partial

import streamer
from benchmarks.report import in_turns, show, show_ratio
from streamer.config import parse_config

# Both pools learn from the same features, so that only the formulas and the account differ.
PLAIN = """
[pools.main]
features = { tokens = "number", region = "category", tenant = "id" }
servers.a = { context = 200_000, regions = ["US"], price = 1e-5 }
servers.b = { context = 32_000, regions = ["US", "EU"], price = 2e-6 }
servers.c = { context = 128_000, regions = ["US", "EU"], price = 5e-6 }
servers.d = { context = 200_000, regions = ["US", "EU"], price = 8e-6 }
"""
FORMULAS = """
rules.fits = "job.tokens <= server.context"
rules.stays = "job.region in server.regions"

[pools.main.constraints.tenants]
kind = "budget"
by = "job.tenant"
period = "month"
cost = "job.tokens * server.price"
limit = 1000
max_excess = 0
"""
MEANS = {"a": 0.8, "b": 0.5, "c": 0.6, "d": 0.7}
START, JOBS_A_SECOND, WARM_UP = 1.8e9, 1000, 5000


def _microseconds_a_job(text: str, tenants: int, jobs: int = 300_000) -> float:
    """Once every tenant has had a job. A shorter run would depend on whether a full collection fell in it."""
    handle, draw = streamer.Dispatcher(parse_config(text)).handle, random.Random(1)
    for number in range(-max(tenants, WARM_UP), jobs):
        if number == 0:
            started = time.process_time()
        features = {
            "tokens": draw.randrange(1, 40_000),
            "region": "US" if draw.random() < 0.8 else "EU",
            "tenant": f"t{number % tenants if number < 0 else draw.randrange(tenants)}",
        }
        job = {"id": number, "features": features}
        [sent] = handle({"kind": "arrival", "time": START + number / JOBS_A_SECOND, "jobs": [job]})
        refused = handle({"kind": "reward", "job": number, "reward": draw.random() < MEANS[sent["server"]]})
        assert not refused
    return (time.process_time() - started) / jobs * 1e6


def run(rounds: int) -> None:
    costs = in_turns(
        rounds,
        plain=partial(_microseconds_a_job, PLAIN, 100),
        few=partial(_microseconds_a_job, PLAIN + FORMULAS, 100),
        many=partial(_microseconds_a_job, PLAIN + FORMULAS, 100_000),
    )
    show("A job and its reward, with no rule or limit", costs["plain"], "us")
    show("With two rules, a cost formula and a tenant's budget", costs["few"], "us")
    show_ratio("  ratio (at most 2)", costs["few"], costs["plain"])
    show("The same with 100,000 tenants, not 100", costs["many"], "us")
    show_ratio("  ratio (at most 1.5)", costs["many"], costs["few"])
