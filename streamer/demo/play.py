"""Acts a story out against a running worker, and looks at the worker several times a second."""

import time
from collections.abc import Callable, Iterator

from streamer.config import KafkaConfig
from streamer.demo.actors import Producers, Servers
from streamer.demo.audit import Audit
from streamer.demo.clients import Sender
from streamer.demo.scene import Camera, Scene
from streamer.demo.story import SLOT_SECONDS, WORLD, Story
from streamer.errors import Failure
from streamer.state import PoolView

PATIENCE = 60.0  # seconds without progress
_SECONDS_A_SCENE = 0.2
_MOST_JOBS_WAITING = 10_000  # twice this is well within what the embedded broker keeps


class Play:
    def __init__(
        self, story: Story, kafka: KafkaConfig, sender: Sender, servers: Servers, audit: Audit
    ) -> None:
        self._story, self._kafka = story, kafka
        self._sender, self._servers, self._audit = sender, servers, audit
        self._producers = Producers(kafka, sender, prefix="job-")
        self._slot = self._sent_in_slot = 0
        self._start = time.monotonic()

    def scenes(self, look: Callable[[], PoolView | None]) -> Iterator[Scene]:
        """Until every job's reward has been committed. `look` gives no view while the worker recovers."""
        camera, slots, jobs = Camera(), len(self._story.arrivals), sum(self._story.arrivals)
        rewards, deadline = 0, time.monotonic() + PATIENCE
        while rewards < jobs:
            self._act_for(_SECONDS_A_SCENE)
            if view := look():
                is_cut = self._slot >= self._story.cut_slot
                scene = camera.take(view.policy(), self._slot / slots, is_cut, self._producers.sent)
                yield scene
                if scene.rewards > rewards:
                    rewards, deadline = scene.rewards, time.monotonic() + PATIENCE
            if time.monotonic() > deadline:
                faults = self._audit.tally.faults(self._producers.sent) or ["no reward was committed"]
                stall = f"nothing came from Kafka at {self._kafka.brokers} for {PATIENCE:.0f} seconds"
                raise Failure(f"{stall} ({'; '.join(faults)})")

    def _act_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            while self._is_slot_due():
                self._send_part_of_slot()
            self._servers.work(SLOT_SECONDS / 2)
            self._audit.read()

    def _send_part_of_slot(self) -> None:
        """A burst goes in parts, so that it too can wait for the worker."""
        left = self._story.arrivals[self._slot] - self._sent_in_slot
        count = min(left, _MOST_JOBS_WAITING)
        self._producers.send(WORLD, self._slot, count)
        self._sent_in_slot += count
        if count == left:
            self._slot, self._sent_in_slot = self._slot + 1, 0
            if self._slot == self._story.cut_slot:
                self._sender.send(self._kafka.topics.feedback[0], self._story.cut())

    def _is_slot_due(self) -> bool:
        return (
            self._slot < len(self._story.arrivals)
            and time.monotonic() >= self._start + self._slot * SLOT_SECONDS
            and self._producers.sent - self._servers.received < _MOST_JOBS_WAITING
        )
