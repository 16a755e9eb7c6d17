"""From sending an arrival to reading its committed assignment, at 1,000 events a second."""

import time
from collections.abc import Sequence
from threading import Event, Thread

import numpy as np
import orjson
from confluent_kafka import Producer, TopicPartition

from benchmarks import rig
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import pool_text
from tests.support.deployment import Deployment

RATE, WARM_UP_SECONDS, SECONDS = 1_000, 3, 10


def percentile_99(site: Deployment, pools: Sequence[str] = ("main",), types: int = 2) -> float:
    """In milliseconds."""
    producer = Producer({**site.client, "linger.ms": 0, "partitioner": "murmur2_random"})
    consumer = site.new_consumer()
    consumer.assign([TopicPartition(site.topic("assignments"), 0, 0)])

    def send(number: int) -> None:
        job = {"id": number, "type": f"t{number % types}", "payload": time.perf_counter()}
        producer.produce(site.topic("arrivals"), orjson.dumps({"jobs": [job]}), pools[number % len(pools)])

    send(-1)
    assert consumer.poll(120), "nothing came out"
    total, sent, waits = RATE * (WARM_UP_SECONDS + SECONDS), 0, []
    started = time.perf_counter()
    while len(waits) < total:
        while sent < min((time.perf_counter() - started) * RATE, total):
            send(sent)
            sent += 1
        if message := consumer.poll(0.001):
            waits.append(time.perf_counter() - orjson.loads(message.value())["jobs"][0]["payload"])
        assert time.perf_counter() - started < 120, "assignments stopped coming"
    consumer.close()
    return 1000 * float(np.percentile(waits[RATE * WARM_UP_SECONDS :], 99))


def run(brokers: str, rounds: int) -> None:
    def bare() -> float:
        with rig.deployment(brokers, pool_text(volume=RATE)) as site, rig.bare_loop(site):
            return percentile_99(site)

    def worker() -> float:
        with rig.deployment(brokers, pool_text(volume=RATE)) as site:
            site.start_worker()
            return percentile_99(site)

    bare()  # warms up the broker's JVM
    waits = in_turns(rounds, bare=bare, worker=worker)
    show("Worker, 99th percentile", waits["worker"], "ms")
    show("Bare loop, 99th percentile", waits["bare"], "ms")
    show_ratio("  ratio (at most 1.5, goal 1.1)", waits["worker"], waits["bare"])


def beside_scrapes(brokers: str, rounds: int) -> None:
    """The regret is solved on its timer throughout, and `/metrics` is read every two seconds."""

    def measure(types: int, servers: int) -> float:
        with rig.deployment(brokers, pool_text("main", types, servers, volume=RATE)) as site:
            worker, done = site.start_worker().wait_ready(), Event()
            lessons = (
                {"kind": "reward", "type": f"t{i}", "server": f"s{j}", "reward": (7 * i + 13 * j) % 10 / 10}
                for i, j in np.ndindex(types, servers)
            )
            site.send("feedback", *lessons)

            def scrape() -> None:
                while not done.wait(2):
                    worker.get("/metrics")

            Thread(target=scrape).start()
            try:
                return percentile_99(site, types=types)
            finally:
                done.set()

    waits = in_turns(min(rounds, 3), usual=lambda: measure(10, 20), tenfold=lambda: measure(100, 200))
    show("99th percentile, 10 types x 20 servers", waits["usual"], "ms")
    show("99th percentile, 100 types x 200 servers", waits["tenfold"], "ms")
