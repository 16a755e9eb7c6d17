"""Simulated producers, who turn a slot's numbers of jobs into arrivals."""

import random
from collections.abc import Iterator, Sequence

from streamer.lab.worlds.world import EventDict, Stream, World


class Producers:
    def __init__(self, world: World, chance: random.Random, prefix: str = "") -> None:
        """A job's id is `prefix` and a serial number."""
        self._world, self._chance, self._prefix = world, chance, prefix
        self._made = 0

    def arrivals(self, slot: int, counts: Sequence[int]) -> Iterator[EventDict]:
        """`counts` is by stream. A job has an id only where it needs one."""
        world = self._world
        if world.one_by_one and any(counts):
            yield from ({"kind": "arrival", "slot": slot, "jobs": [job]} for job in self.jobs(counts))
            return
        unnamed: dict[str, int] = {}
        jobs: list[EventDict] = []
        for stream, count in zip(world.streams, counts, strict=True):
            if stream.eligible is None:
                unnamed[world.pool.job_types[stream.type]] = count
            else:
                jobs += (self.job(stream) for _ in range(count))
        yield {"kind": "arrival", "slot": slot, "counts": unnamed, "jobs": jobs}

    def jobs(self, counts: Sequence[int]) -> list[EventDict]:
        """Each with an id, in a random order."""
        streams = zip(self._world.streams, counts, strict=True)
        jobs = [self.job(stream) for stream, count in streams for _ in range(count)]
        self._chance.shuffle(jobs)
        return jobs

    def job(self, stream: Stream) -> EventDict:
        pool = self._world.pool
        job: EventDict = {"id": f"{self._prefix}{self._made}", "type": pool.job_types[stream.type]}
        self._made += 1
        if stream.eligible is not None:
            job["eligible"] = [pool.servers[server] for server in stream.eligible]
        return job
