"""One run of one policy: producers and servers that talk to a real dispatcher, through events only."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from streamer.lab.trials.baselines import Baseline
from streamer.lab.trials.contenders import new_dispatcher
from streamer.lab.worlds.world import EventDict, Period, World
from streamer.policy import Counts, Policy
from streamer.pool import Scale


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
        self._random = random.Random(f"servers {seed}")
        self._due: defaultdict[int, list[EventDict]] = defaultdict(list)
        self._types = {name: place for place, name in enumerate(world.pool.job_types)}
        self._servers = {name: place for place, name in enumerate(world.pool.servers)}
        self._scale = Scale(world.pool)

    def play(self) -> History:
        for period in self.world.periods:
            self._enter(period)
            for slot, counts in enumerate(
                self.history.arrivals[period.start : period.stop].tolist(), period.start
            ):
                self._play_slot(slot, counts)
        return self.history

    def _enter(self, period: Period) -> None:
        names = list(self.world.pool.constraints)
        self._scores: list[list[float]] = period.scores.tolist()
        self._costs = {name: period.weights[names.index(name)].tolist() for name in self.world.reported_costs}

    def _play_slot(self, slot: int, counts: list[int]) -> None:
        handle, history = self.dispatcher.handle, self.history
        if slot in self.world.events:
            handle(_tick(slot))
            for event in self.world.events[slot]:
                handle(event)
        for arrival in self._arrivals(slot, counts):
            for output in handle(arrival):
                if output["kind"] == "assignment":
                    self._serve(slot, output)
                elif output["kind"] == "rejected":
                    raise RuntimeError(f"a simulated arrival was rejected: {output['detail']}")
        for report in self._due.pop(slot, ()):
            for rejection in handle(report):
                history.rejected += 1
                history.first_rejection = history.first_rejection or rejection["detail"]

    def _arrivals(self, slot: int, counts: list[int]) -> Iterator[EventDict]:
        world, pool = self.world, self.world.pool
        unnamed: dict[str, int] = {}
        jobs: list[EventDict] = []
        for stream, count in zip(world.streams, counts, strict=True):
            if stream.eligible is None and not world.one_by_one:
                unnamed[pool.job_types[stream.type]] = count
            else:
                for _ in range(count):
                    jobs.append(self._job(f"{slot}.{len(jobs)}", stream.type, stream.eligible))
        if world.one_by_one and jobs:
            self._random.shuffle(jobs)
            yield from ({"kind": "arrival", "slot": slot, "jobs": [job]} for job in jobs)
        else:
            yield {"kind": "arrival", "slot": slot, "counts": unnamed, "jobs": jobs}

    def _job(self, job_id: str, job_type: int, eligible: tuple[int, ...] | None) -> EventDict:
        pool = self.world.pool
        names = None if eligible is None else [pool.servers[server] for server in eligible]
        return {"id": job_id, "type": pool.job_types[job_type], "eligible": names}

    def _serve(self, slot: int, assignment: EventDict) -> None:
        job_type, server = self._types[assignment["type"]], self._servers[assignment["server"]]
        count, feedback = assignment["count"], self.world.feedback
        self.history.sent += slot, job_type, server, count
        rewards = self._draw_rewards(job_type, server, count)
        report = {"kind": "reward", "assignment": assignment["id"], "rewards": rewards}
        if self._costs:
            report["costs"] = {name: self._draw_costs(name, job_type, server, count) for name in self._costs}
        if not feedback.loss or self._random.random() >= feedback.loss:
            wait = round(self._random.expovariate(1 / feedback.delay)) if feedback.delay else 0
            self._due[slot + wait].append(report)

    def _draw_rewards(self, job_type: int, server: int, count: int) -> list[float]:
        world, mean = self.world, self._scores[job_type][server]
        if world.logged:
            return self._random.choices(world.logged[job_type, server], k=count)
        if world.deviation is None:
            (worst, best), coin = world.pool.reward_range, self._random.random
            return [best if coin() < mean else worst for _ in range(count)]
        scores = [mean] * count
        if world.deviation and 0 < mean < 1:
            size = mean * (1 - mean) / world.deviation**2 - 1
            scores = [self._random.betavariate(mean * size, (1 - mean) * size) for _ in range(count)]
        low, high = sorted(world.pool.reward_range)  # rounding may step just outside
        return [min(max(self._scale.reward(score), low), high) for score in scores]

    def _draw_costs(self, budget: str, job_type: int, server: int, count: int) -> list[float]:
        mean, variation = self._costs[budget][job_type][server], self.world.reported_costs[budget]
        costs = [mean] * count
        if variation and mean:
            costs = [self._random.gammavariate(variation**-2, mean * variation**2) for _ in range(count)]
        self.history.spent[budget].append(sum(costs))
        return costs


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
        for number in range(sum(counts)):
            picks, chances = [], []
            for place, stream in enumerate(streams):
                for server, odds in self._odds(stream.type, stream.eligible).items():
                    picks.append((place, server))
                    chances.append(odds * len(logged.get((stream.type, server), ())))
            if not any(chances):  # hard limits let no job through
                picks, chances = [(place, -1) for place in range(len(streams))], list(counts)
            place, server = self._random.choices(picks, chances)[0]
            # A baseline would toss its coin anew, so it is held to the pick. A policy repeats its answer.
            eligible = (server,) if isinstance(self._policy, Baseline) else streams[place].eligible
            self.history.arrivals[slot, place] += 1
            job = self._job(f"{slot}.{number}", streams[place].type, eligible)
            yield {"kind": "arrival", "slot": slot, "jobs": [job]}

    def _odds(self, job_type: int, eligible: tuple[int, ...] | None) -> dict[int, float]:
        """Where the next job of this type would go. Asking changes nothing."""
        policy = self._policy
        servers = list(self._servers.values() if eligible is None else eligible)
        if not servers:
            return {}
        if isinstance(policy, Baseline):
            odds = policy.odds(job_type, servers)
            return {server: chance / sum(odds) for server, chance in zip(servers, odds, strict=True)}
        mask = None if eligible is None else np.isin(np.arange(len(self._servers)), eligible)
        before = policy.memory.copy()
        server = policy.place(job_type, mask)
        policy.memory[:] = before
        return {server: 1.0}


def _tick(slot: int) -> EventDict:
    """An arrival with no jobs, which only moves the clock."""
    return {"kind": "arrival", "slot": slot, "counts": {}}


def play(world: World, policy: str, seed: int) -> History:
    return (RejectionTrial if world.law == "rejection" else Trial)(world, policy, seed).play()
