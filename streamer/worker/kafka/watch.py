"""Notice what operators do to the topics under a running worker, from a thread of its own."""

import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from threading import Event, Thread
from typing import NamedTuple, Self

from confluent_kafka import KafkaException, TopicCollection
from prometheus_client import CollectorRegistry, Counter, Gauge

from streamer.worker.kafka.clients import REQUEST_SECONDS
from streamer.worker.kafka.cluster import Cluster
from streamer.worker.kafka.hazards import Hazard, hazards_in, read_settings
from streamer.worker.kafka.offsets import Offsets
from streamer.worker.kafka.topics import start_offsets
from streamer.worker.monitoring.logs import log

_ROUNDS_BETWEEN_SETTINGS = 6


class _Beginning(NamedTuple):
    """Of the state topic. Compaction changes neither part."""

    topic_id: str
    offsets: Offsets


class TopicWatch:
    def __init__(
        self, cluster: Callable[[], Cluster], registry: CollectorRegistry, seconds: float = 10
    ) -> None:
        self._cluster, self._seconds = cluster, seconds
        self._stopping = Event()
        self.state_is_lost = Event()  # whoever has pools in memory saves them again, and clears this
        self._beginning: _Beginning | None = None
        self._hazards: set[Hazard] = set()
        self._hazard_gauge = Gauge(
            "pond_topic_hazard",
            "1 while a topic's setting can block a partition or lose records",
            ("topic", "setting"),
            registry=registry,
        )
        self._losses = Counter(
            "pond_state_losses", "Times that the state topic was emptied under this worker", registry=registry
        )

    def __enter__(self) -> Self:
        if self._cluster().has_controller:
            self._look_at_state()
            Thread(target=self._run, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()

    def _run(self) -> None:
        for number in count():
            if number % _ROUNDS_BETWEEN_SETTINGS == 0:
                self._look_at_settings()
            if self._stopping.wait(self._seconds):
                return
            self._look_at_state()

    def _look_at_settings(self) -> None:
        cluster = self._cluster()
        with suppress(KafkaException):
            hazards = set(hazards_in(read_settings(cluster.admin, cluster.config), cluster.config))
            for hazard in self._hazards - hazards:
                self._hazard_gauge.remove(hazard.topic, hazard.setting)
            for hazard in sorted(hazards - self._hazards):
                log("topic_hazard", logging.WARNING, topic=hazard.topic, detail=hazard.sentence)
                self._hazard_gauge.labels(hazard.topic, hazard.setting).set(1)
            self._hazards = hazards

    def _look_at_state(self) -> None:
        admin, topic = self._cluster().admin, self._cluster().kafka.topics.state
        try:
            answers = admin.describe_topics(TopicCollection([topic]), request_timeout=REQUEST_SECONDS)
            described = answers[topic].result()
            starts = start_offsets(admin, [(topic, part.id) for part in described.partitions])
        except KafkaException:
            return
        before, now = self._beginning, _Beginning(str(described.topic_id), starts)
        self._beginning = now
        if before and (
            before.topic_id != now.topic_id
            or any(starts.get(at, 0) > it for at, it in before.offsets.items())
        ):
            detail = "it was emptied or created again; this worker saves its pools anew, from memory"
            log("state_lost", logging.ERROR, topic=topic, detail=detail)
            self._losses.inc()
            self.state_is_lost.set()
