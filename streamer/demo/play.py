"""Acts a story out against a running worker, and looks at the worker several times a second."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from streamer.config import KafkaConfig
from streamer.demo.audit import Audit
from streamer.demo.cast import Cast
from streamer.demo.scene import Camera, Scene
from streamer.demo.story import POOL, SLOT_SECONDS, Story
from streamer.dispatch import PoolSummary
from streamer.errors import Failure
from streamer.lab import EventDict, World

PATIENCE = 60.0  # seconds without progress
_SECONDS_A_SCENE = 0.2
_MOST_JOBS_WAITING = 10_000  # twice this is well within what the embedded broker keeps


class Play:
    def __init__(self, story: Story, world: World, kafka: KafkaConfig, cast: Cast, audit: Audit) -> None:
        self._story, self._kafka = story, kafka
        self._cast, self._audit = cast, audit
        self._counts = world.draw_arrivals(np.random.default_rng(1)).tolist()
        self._slot = 0
        self._unsent: list[EventDict] = []  # of the slot in progress
        self._start = time.monotonic()

    def scenes(self, look: Callable[[], PoolSummary | None]) -> Iterator[Scene]:
        """Until every job and reward has been committed. `look` gives nothing while the worker recovers."""
        camera, cast, jobs = Camera(self._story), self._cast, sum(self._story.arrivals)
        committed, deadline = (0, 0), time.monotonic() + PATIENCE
        while committed != (jobs, cast.rewards_sent) or not cast.is_finished:
            self._act_for(_SECONDS_A_SCENE)
            if pool := look():
                yield camera.take(pool, cast.sent)
                is_all_done = cast.sent == pool.assigned and cast.is_finished  # as in a trace's quiet hour
                if (pool.assigned, pool.rewards) != committed or (is_all_done and pool.assigned < jobs):
                    deadline = time.monotonic() + PATIENCE
                committed = pool.assigned, pool.rewards
            if time.monotonic() > deadline:
                faults = self._audit.tally.faults(self._cast.sent) or ["no reward was committed"]
                stall = f"nothing came from Kafka at {self._kafka.brokers} for {PATIENCE:.0f} seconds"
                raise Failure(f"{stall} ({'; '.join(faults)})")

    def _act_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            while self._is_slot_due():
                self._send_part_of_slot()
            self._cast.work(SLOT_SECONDS / 2, lambda _: self._now())
            self._audit.read()

    def _now(self) -> int:
        """The slot by the wall clock. The producers fall behind it if the worker does."""
        return int((time.monotonic() - self._start) / SLOT_SECONDS)

    def _send_part_of_slot(self) -> None:
        """A burst goes in parts, so that it too can wait for the worker."""
        if not self._unsent:
            self._unsent = self._cast.producers[POOL].jobs(self._slot, self._counts[self._slot])
        self._cast.send_jobs(POOL, self._slot, self._unsent[:_MOST_JOBS_WAITING])
        del self._unsent[:_MOST_JOBS_WAITING]
        if not self._unsent:
            self._slot += 1

    def _is_slot_due(self) -> bool:
        return (
            self._slot < len(self._counts)
            and self._slot <= self._now()
            and self._cast.sent - self._cast.received < _MOST_JOBS_WAITING
        )
