"""How long a pool goes without an assignment, in a rolling restart of three workers and after a crash."""

import itertools
import json
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from confluent_kafka import TopicPartition

from benchmarks import rig
from benchmarks.report import show
from benchmarks.workload import pool_text
from streamer.testing import wait_until
from streamer.worker.kafka.placement import home_partition
from tests.support.deployment import ROOT

PARTITIONS, OPEN_JOBS = 6, 100_000
POOLS = list({home_partition(name, PARTITIONS): name for name in map("p{}".format, range(99))}.values())


class Pulse:
    """Sends each pool a job every 20 ms, and notes when its assignments can be read."""

    def __init__(self, site: rig.Deployment) -> None:
        self._site, self.is_running = site, True
        self.seen: dict[str, list[float]] = defaultdict(list)

    def run(self) -> None:
        site, consumer = self._site, self._site.new_consumer()
        consumer.assign([TopicPartition(*place, end) for place, end in site.ends("assignments").items()])
        while self.is_running:
            for pool in POOLS:
                site.producer().produce(site.topic("arrivals"), b'{"slot":0,"counts":{"t0":1}}', pool)
            for record in consumer.consume(10_000, 0.02):
                if not record.error():
                    self.seen[json.loads(record.value())["pool"]].append(time.monotonic())
        consumer.close()

    def wait_flowing(self) -> None:
        since = time.monotonic() + 1  # past what was under way
        wait_until(lambda: all(self.seen[pool][-1:] > [since] for pool in POOLS), "every pool to assign")

    def longest_pauses(self, since: float) -> list[float]:
        """Of each pool."""
        gaps = (itertools.pairwise(times) for times in self.seen.values())
        return [max(later - earlier for earlier, later in its if later > since) for its in gaps]


@contextmanager
def _busy(brokers: str, code: Path = ROOT) -> Iterator[tuple[rig.Deployment, Pulse]]:
    with rig.deployment(brokers, "".join(map(pool_text, POOLS)), PARTITIONS) as site:
        site.environment["PYTHONPATH"] = str(code)
        rig.preload(site, range(OPEN_JOBS), POOLS, rewarded=False)
        for worker in [site.start_worker() for _ in range(3)]:
            worker.wait_ready()
        site.settle()
        pulse = Pulse(site)
        (thread := threading.Thread(target=pulse.run)).start()
        try:
            pulse.wait_flowing()
            yield site, pulse
        finally:
            pulse.is_running = False
            thread.join()


def in_rolling_restart(brokers: str, code: Path) -> float:
    with _busy(brokers, code) as (site, pulse):
        started = time.monotonic()
        for worker in list(site.workers):
            worker.stop()
            site.start_worker().wait_ready()
            pulse.wait_flowing()
        return max(pulse.longest_pauses(started))


def takeover(brokers: str, rounds: int) -> None:
    longest = []
    with _busy(brokers) as (site, pulse):
        for _ in range(rounds):
            started = time.monotonic()
            next(worker for worker in site.workers if worker.running).kill()
            pulse.wait_flowing()
            longest.append(max(pulse.longest_pauses(started)))
            site.start_worker().wait_ready()
            pulse.wait_flowing()
    show("From kill -9 to the next assignment in every pool", longest, "s")
