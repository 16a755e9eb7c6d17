"""One run of one policy: producers and servers that talk to a real dispatcher, through events only."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from streamer.lab.actors.producers import Producers
from streamer.lab.actors.servers import Servers
from streamer.lab.trials.baselines import Baseline
from streamer.lab.trials.contenders import new_dispatcher
from streamer.lab.worlds.world import EventDict, World
from streamer.policy import Counts, Policy


@dataclass
class History:
    """What happened, as seen from outside the dispatcher."""

    arrivals: Counts  # slots x streams
    sent: list[int] = field(default_factory=list)  # for each assignment: slot, type, server, count
    spent: dict[str, list[float]] = field(default_factory=dict)  # by reported budget, for each assignment
    rejected: int = 0  # reports that the dispatcher turned down
    first_rejection: str = ""


class Trial:
    def __init__(self, world: World, policy: str, seed: int) -> None:
        self.world = world
        self.dispatcher = new_dispatcher(world, policy, seed)
        # Arrivals have a generator to themselves, so every policy meets the same ones.
        self.history = History(world.draw_arrivals(np.random.default_rng(seed)))
        self.history.spent = {budget: [] for budget in world.reported_costs}
        self._chance = random.Random(f"servers {seed}")
        self._producers, self._servers = Producers(world, self._chance), Servers(world, self._chance)

    def play(self) -> History:
        for slot, counts in enumerate(self.history.arrivals.tolist()):
            self._play_slot(slot, counts)
        return self.history

    def _play_slot(self, slot: int, counts: list[int]) -> None:
        handle, history = self.dispatcher.handle, self.history
        if slot in self.world.events:
            handle(_tick(slot))
            for event in self.world.events[slot]:
                handle(event)
        for arrival in self._arrivals(slot, counts):
            for output in handle(arrival):
                if output["kind"] == "assignment" and (work := self._servers.serve(slot, output)):
                    history.sent += slot, work.type, work.server, work.jobs
                    for budget, amount in work.spent.items():
                        history.spent[budget].append(amount)
                elif output["kind"] == "rejected":
                    raise RuntimeError(f"a simulated arrival was rejected: {output['detail']}")
        for report in self._servers.reports(slot):
            for rejection in handle(report):
                history.rejected += 1
                history.first_rejection = history.first_rejection or rejection["detail"]

    def _arrivals(self, slot: int, counts: list[int]) -> Iterator[EventDict]:
        return self._producers.arrivals(slot, counts)


class RejectionTrial(Trial):
    """The paper's way to replay a log: draw rows until the policy picks the server that the row names.

    A pair is thus kept in proportion to its rows times the policy's odds of picking it. Drawing from those
    proportions is the same, and never waits long for a rare row.
    """

    @property
    def _policy(self) -> Policy:
        return self.dispatcher.pools[self.world.name].policy

    def _arrivals(self, slot: int, counts: list[int]) -> Iterator[EventDict]:
        logged, streams = self.world.logged or {}, self.world.streams
        yield _tick(slot)
        self.history.arrivals[slot] = 0
        for _ in range(sum(counts)):
            picks, chances = [], []
            for place, stream in enumerate(streams):
                for server, odds in self._odds(stream.type, stream.eligible).items():
                    picks.append((place, server))
                    chances.append(odds * len(logged.get((stream.type, server), ())))
            if not any(chances):  # hard limits let no job through
                picks, chances = [(place, -1) for place in range(len(streams))], list(counts)
            place, server = self._chance.choices(picks, chances)[0]
            # A baseline would toss its coin anew, so it is held to the pick. A policy repeats its answer.
            eligible = (server,) if isinstance(self._policy, Baseline) else streams[place].eligible
            self.history.arrivals[slot, place] += 1
            job = self._producers.job(streams[place]._replace(eligible=eligible))
            yield {"kind": "arrival", "slot": slot, "jobs": [job]}

    def _odds(self, job_type: int, eligible: tuple[int, ...] | None) -> dict[int, float]:
        """Where the next job of this type would go. Asking changes nothing."""
        policy, everyone = self._policy, range(len(self.world.pool.servers))
        servers = list(everyone if eligible is None else eligible)
        if not servers:
            return {}
        if isinstance(policy, Baseline):
            odds = policy.odds(job_type, servers)
            return {server: chance / sum(odds) for server, chance in zip(servers, odds, strict=True)}
        mask = None if eligible is None else np.isin(everyone, eligible)
        before = policy.memory.copy()
        server = policy.place(job_type, mask)
        policy.memory[:] = before
        return {server: 1.0}


def _tick(slot: int) -> EventDict:
    """An arrival with no jobs, which only moves the clock."""
    return {"kind": "arrival", "slot": slot, "counts": {}}


def play(world: World, policy: str, seed: int) -> History:
    return (RejectionTrial if world.law == "rejection" else Trial)(world, policy, seed).play()
