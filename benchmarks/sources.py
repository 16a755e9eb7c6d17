"""Records a second through the same backlog, as our own events and as a source's records in each format."""

import json
from contextlib import ExitStack
from functools import partial

from benchmarks import rig
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import pool_text
from tests.support.sources.registry import SchemaRegistry
from tests.support.sources.writers import avro_writer, protobuf_writer

JOBS = 300_000
BARS = {"json": " (must reach 0.7)", "avro": " (must reach 0.4)", "protobuf": ""}
TYPES = ("billing", "outage")


def _writers(form: str, registry: SchemaRegistry) -> rig.Writers:
    if form == "avro":
        request = avro_writer(registry, "requests", request_id="string", task="string", tokens="long")
        rating = avro_writer(registry, "ratings", request_id="string", score="float")
    elif form == "protobuf":
        request, rating = (protobuf_writer(registry, name, name) for name in ("Request", "Rating"))
    else:
        request = rating = lambda value: json.dumps(value, separators=(",", ":")).encode()
    return (
        lambda slot, job, job_type: request(
            {"request_id": f"job-{job}", "task": TYPES[job_type], "tokens": slot}
        ),
        lambda job, reward: rating({"request_id": f"job-{job}", "score": int(reward)}),
    )


def _sources(form: str, inputs: rig.Deployment) -> str:
    """`tokens` carries the slot, so that every contender makes the same decisions."""
    both = f'format = "{form}"\nstart = "earliest"'
    return f"""
[sources.requests]
topic = "{inputs.topic("arrivals")}"
{both}
id = "request_id"
type = "task"
slot = "tokens"
[sources.ratings]
topic = "{inputs.topic("feedback")}"
{both}
kind = "reward"
job = "request_id"
reward = "score"
"""


def run(brokers: str, rounds: int) -> None:
    pools = pool_text()
    named = pools.replace('["t0", "t1"]', json.dumps(TYPES))
    with ExitStack() as stack:
        registry = stack.enter_context(SchemaRegistry())
        inputs = stack.enter_context(rig.deployment(brokers, pools))
        records = rig.preload(inputs, range(JOBS))
        contenders = {"native": partial(rig.worker_rate, inputs, records, pools)}
        for form in BARS:
            inputs = stack.enter_context(rig.deployment(brokers, pools))
            rig.preload(inputs, range(JOBS), writers=_writers(form, registry))
            text = registry.toml + named + _sources(form, inputs)
            contenders[form] = partial(rig.worker_rate, inputs, records, text, as_sources=True)
        contenders["native"]()  # warms up the broker's JVM
        rates = in_turns(rounds, **contenders)
    show("Our own events", rates["native"], "records/s")
    for form, bar in BARS.items():
        show(f"A source in {form}", rates[form], "records/s")
        show_ratio(f"  ratio{bar}", rates[form], rates["native"])
