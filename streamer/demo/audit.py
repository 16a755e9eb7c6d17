"""Checks from the topics alone that every job was assigned exactly once.

It reads along as the demo runs, because the embedded broker keeps only its latest records.
"""

import time
from collections import Counter
from dataclasses import dataclass, field

import orjson

from streamer.config import KafkaConfig
from streamer.demo.clients import TIMEOUT, Listener
from streamer.errors import Failure


@dataclass
class Census:
    arrived: set[str] = field(default_factory=set)
    assigned: Counter[str] = field(default_factory=Counter)  # how often, by job id
    dead_letters: int = 0

    def faults(self, sent: int) -> list[str]:
        """All that is wrong, given that the producers sent `sent` jobs."""
        counts = {
            "jobs that never reached the arrivals topic": sent - len(self.arrived),
            "jobs never assigned": len(self.arrived - self.assigned.keys()),
            "jobs assigned more than once": sum(times > 1 for times in self.assigned.values()),
            "jobs assigned that never arrived": len(self.assigned.keys() - self.arrived),
            "events rejected": self.dead_letters,
        }
        return [f"{fault}: {count:,}" for fault, count in counts.items() if count]


class Audit:
    def __init__(self, kafka: KafkaConfig) -> None:
        self.tally = Census()
        self._topics = topics = kafka.topics
        self._reader = Listener(kafka, [topics.arrivals, topics.assignments, topics.dead_letters])

    def read(self, seconds: float = 0) -> None:
        for record in self._reader.read(seconds):
            if record.topic() == self._topics.dead_letters:
                self.tally.dead_letters += 1
                continue
            ids = [job["id"] for job in orjson.loads(record.value() or b"")["jobs"]]
            if record.topic() == self._topics.arrivals:
                self.tally.arrived.update(ids)
            else:
                self.tally.assigned.update(ids)

    def finish(self) -> Census:
        """Read the topics to their ends. Call it once the worker has stopped."""
        deadline = time.monotonic() + TIMEOUT
        while not self._reader.is_at_end():
            if time.monotonic() > deadline:
                raise Failure("the demo's topics could not be read to their ends")
            self.read(0.1)
        return self.tally

    def close(self) -> None:
        self._reader.close()
