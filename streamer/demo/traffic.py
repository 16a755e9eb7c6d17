"""Endless simulated traffic for the pools of a configuration: `python -m streamer.demo.traffic -c FILE`.

It feeds the Compose stack. It writes to the configured topics, so never point it at real queues.
"""

import math
import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from confluent_kafka import KafkaException

from streamer.config import Config, KafkaConfig, kafka_of, load_config
from streamer.demo.cast import Cast
from streamer.demo.clients import Sender
from streamer.errors import ConfigError, Failure
from streamer.lab import invent

_TICK = 0.1  # seconds
_WAVE = 300  # seconds from one peak of traffic to the next
_BETWEEN_MISHAPS = 240  # seconds; rare enough to raise no alert


def generate(config: Config) -> None:
    kafka = kafka_of(config)
    worlds = [invent(name, pool) for name, pool in config.pools.items()]
    chance = np.random.default_rng()

    def slot_of(pool: str) -> int:
        return int(time.time() / config.pools[pool].slot_seconds)

    with ExitStack() as stack:
        sender = stack.enter_context(closing(Sender(kafka)))
        # Jobs of an earlier run may still be pending, and their ids must not come again.
        cast = stack.enter_context(closing(Cast(config, sender, worlds, prefix=f"{time.time_ns():x}-")))
        print(f"Sending simulated jobs to {', '.join(config.pools)}.", flush=True)
        before = time.time()
        next_mishap = before + 10
        while True:
            cast.work(_TICK, slot_of)
            now = time.time()
            elapsed = min(max(now - before, 0), 1)  # a machine that slept owes no jobs
            seconds_worth = elapsed * (1 + 0.2 * math.sin(2 * math.pi * now / _WAVE))
            for world in worlds:
                counts = chance.poisson(world.periods[0].rates * seconds_worth / world.pool.slot_seconds)
                slot = slot_of(world.name)
                cast.send_jobs(world.name, slot, cast.producers[world.name].jobs(slot, counts.tolist()))
            if now >= next_mishap:
                _send_mishaps(config, kafka, sender)
                next_mishap = now + _BETWEEN_MISHAPS
            before = now


def _send_mishaps(config: Config, kafka: KafkaConfig, sender: Sender) -> None:
    """A job of no known type and a reward for no known job, to show what becomes of them."""
    for name in config.pools:
        sender.send(kafka.topics.arrivals, {"pool": name, "counts": {"no-such-type": 1}})
        sender.send(
            kafka.topics.feedback[0], {"kind": "reward", "pool": name, "job": "no-such-job", "reward": 1}
        )


def main(path: Annotated[Path, typer.Option("--config", "-c", metavar="FILE")]) -> None:
    """Send simulated jobs and rewards to a configuration's topics, until stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            generate(load_config(path))
    except (ConfigError, Failure, KafkaException) as error:
        print(f"traffic: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)


if __name__ == "__main__":
    typer.run(main)
