"""How the reading of the input topics stands: what is behind, blocked or lost, and whether commits go on."""

import logging
import time
from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, Counter, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from streamer.worker.monitoring.logs import Throttle, log

Place = tuple[str, int]


class InputMetrics(Collector):
    def __init__(self, registry: CollectorRegistry) -> None:
        self.lag: dict[Place, int] = {}  # a partition whose end is not known yet is left out
        self.lag_seconds: dict[Place, float] = {}
        self.blocked: dict[Place, bool] = {}
        self._retention: dict[str, float] = {}
        self._stalled_since: float | None = None
        self._blocked_log = Throttle(lines=1, seconds=30)
        self._lost = Counter(
            "pond_input_lost",
            "Offsets that Kafka deleted before they were read",
            ("topic",),
            registry=registry,
        )
        self._recreated = Counter(
            "pond_input_rewound", "Times that a partition was found made anew", ("topic",), registry=registry
        )
        registry.register(self)

    def expect(self, topics: Iterable[str], retention_seconds: dict[str, float]) -> None:
        """A counter must be seen at 0 for its first rise to show."""
        self._retention = retention_seconds
        for topic in topics:
            self._lost.labels(topic)
            self._recreated.labels(topic)

    def forget(self) -> None:
        self.lag, self.lag_seconds, self.blocked = {}, {}, {}

    @property
    def stalled_seconds(self) -> float:
        since = self._stalled_since
        return 0 if since is None else time.monotonic() - since

    def note_stall(self) -> None:
        self._stalled_since = self._stalled_since or time.monotonic()

    def note_progress(self) -> None:
        self._stalled_since = None

    def note_obstacle(self, topic: str, partition: int, offset: int, cause: str) -> None:
        self._blocked_log.warn(
            "waiting", topic, topic=topic, partition=partition, offset=offset, detail=cause
        )

    def note_gap(self, topic: str, partition: int, start: int, stop: int) -> None:
        if stop < start:
            self._recreated.labels(topic).inc()
            detail = (
                f"the group was at {start}, past the log's end; it was made anew, and is read from {stop}"
            )
            log("input_rewound", logging.ERROR, topic=topic, partition=partition, detail=detail)
        else:
            self._lost.labels(topic).inc(stop - start)
            detail = f"Kafka deleted offsets {start} to {stop - 1} before they were read"
            log(
                "input_lost",
                logging.ERROR,
                topic=topic,
                partition=partition,
                records=stop - start,
                detail=detail,
            )

    def collect(self) -> Iterator[Metric]:
        for name, meaning, values in (
            ("pond_consumer_lag", "Offsets not yet committed", self.lag),
            ("pond_consumer_lag_seconds", "Age of the next record to be applied", self.lag_seconds),
            ("pond_input_blocked", "1 while the next record cannot be read for now", self.blocked),
        ):
            family = GaugeMetricFamily(name, meaning, labels=("topic", "partition"))
            for (topic, partition), value in values.items():
                family.add_metric((topic, str(partition)), value)
            yield family
        retention = GaugeMetricFamily(
            "pond_input_retention_seconds", "How long an input topic keeps a record", labels=("topic",)
        )
        for topic, seconds in self._retention.items():
            retention.add_metric((topic,), seconds)
        yield retention
        yield GaugeMetricFamily(
            "pond_stalled_seconds",
            "Time since a failure or restore with no commit after it",
            self.stalled_seconds,
        )
