"""Simulated producers, who turn a slot's numbers of jobs into arrivals."""

import random
from collections.abc import Iterator, Sequence

from streamer.lab.worlds.world import EventDict, Ticket, World


class Producers:
    def __init__(self, world: World, chance: random.Random, seed: int = 0, prefix: str = "") -> None:
        """The jobs depend on `seed` alone, and their order on `chance`. An id is `prefix` and a number."""
        self._world, self._chance, self._prefix = world, chance, prefix
        self._own_chance = random.Random(f"jobs {seed}")
        self._deal = world.population.dealer(self._own_chance)
        self._made = 0

    def arrivals(self, slot: int, counts: Sequence[int]) -> Iterator[EventDict]:
        """`counts` is by stream. A job has an id only where it needs one."""
        world = self._world
        head = {"kind": "arrival", "slot": world.schedule.first_slot + slot}
        if world.one_by_one and any(counts):
            yield from (head | {"jobs": [job]} for job in self.jobs(slot, counts))
        elif world.follows_each_job:
            yield head | {"jobs": self.jobs(slot, counts)}
        else:
            unnamed: dict[str, int] = {}
            jobs: list[EventDict] = []
            for place, (stream, count) in enumerate(zip(world.streams, counts, strict=True)):
                if stream.eligible is None:
                    unnamed[world.pool.job_types[stream.type]] = count
                else:
                    jobs += (self.job(slot, place) for _ in range(count))
            yield head | {"counts": unnamed, "jobs": jobs}

    def jobs(self, slot: int, counts: Sequence[int]) -> list[EventDict]:
        """Each with an id, in a random order."""
        jobs = [self.job(slot, stream) for stream, count in enumerate(counts) for _ in range(count)]
        self._chance.shuffle(jobs)
        return jobs

    def job(self, slot: int, stream: int) -> EventDict:
        world, servers = self._world, self._world.pool.servers
        job_type, _, eligible = world.streams[stream]
        job: EventDict = {"id": f"{self._prefix}{self._made}", "type": world.pool.job_types[job_type]}
        self._made += 1
        if eligible is not None:
            job["eligible"] = [servers[server] for server in eligible]
        if world.follows_each_job:
            traits = self._deal(job_type)
            job |= world.population.stated(traits) | {"payload": list(Ticket(slot, stream, traits))}
        if world.baseline is not None:
            job["baseline"] = self._own_chance.choices(servers, world.baseline[job_type].tolist())[0]
        return job
