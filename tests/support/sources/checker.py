"""The checker's part for `team`: its records, waiting jobs, held feedback, windows and places."""

import json
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import accumulate

from streamer.dispatch import summarise
from tests.support.sources.team import A_DAY, A_SECOND, INPUTS, PLACES, POOLS, job_in


def surplus(complaint, items):
    if items:
        yield f"{items.total()} {complaint}, such as {list(items)[:3]}"


class TeamHistory:
    """For when no job waits any more."""

    def __init__(self, deployment):
        self.deployment = deployment
        self.requests = {json.loads(record.value())["id"]: record for record in deployment.scan("requests")}
        self.assigned = [(*job_in(record), record) for record in deployment.scan("queues")]
        self.unassigned = [
            (event["jobs"][0]["id"], record)
            for record in deployment.scan("unassigned")
            if (event := json.loads(record.value()))["pool"] in POOLS
        ]
        self.ratings, self.ended_at = {}, {}
        for record in deployment.scan("reports"):
            report = json.loads(record.value())
            if report["is"] == "rating":
                self.ratings[report["id"]] = report["thumb"] == "up"
            else:
                self.ended_at[report["id"]] = record.timestamp()[1]

    def problems(self, saved_pools):
        yield from self._job_problems()
        yield from self._limit_problems()
        yield from self._state_problems(saved_pools)
        theirs = {self.deployment.topic(topic).encode() for topic in INPUTS}
        letters = (dict(record.headers()) for record in self.deployment.scan("dead-letters"))
        details = Counter(letter["detail"] for letter in letters if letter["source_topic"] in theirs)
        yield from surplus("records of sources are dead letters", details)

    def _job_problems(self):
        out = [(job, record) for _, _, job, record in self.assigned] + self.unassigned
        jobs_in, jobs_out = Counter(self.requests.keys()), Counter(job for job, _ in out)
        yield from surplus("jobs of sources were lost", jobs_in - jobs_out)
        yield from surplus("jobs of sources came out too often", jobs_out - jobs_in)
        originals = {job for pool, _, job, _ in self.assigned if pool == "desk"}
        changed = Counter(job for job, record in out if not self._is_intact(job, record, job in originals))
        yield from surplus("jobs came out without their record or its trace", changed)

    def _is_intact(self, job, record, is_original):
        request = self.requests[job]
        if is_original:
            theirs = [header for header in record.headers() or () if not header[0].startswith("pond-")]
            return (record.key(), record.value(), theirs) == (
                request.key(),
                request.value(),
                request.headers(),
            )
        payload = json.loads(record.value())["jobs"][0]["payload"]
        return (payload, record.headers()) == (json.loads(request.value()), request.headers()[:1])

    def _limit_problems(self):
        sent = defaultdict(list)
        for pool, server, job, record in self.assigned:
            sent[pool, server].append((record.timestamp()[1], job))
        for (pool, server), jobs in sent.items():
            times = sorted(time for time, _ in jobs)
            if pool == "desk":
                ends = [(self.ended_at[job], -1) for _, job in jobs if job in self.ended_at]
                changes = sorted(ends + [(time, 1) for time in times])
                if (most := max(accumulate(change for _, change in changes))) > PLACES:
                    yield f"{server} held {most} jobs in {PLACES} places"
                continue
            if server == "large" and len(times) > A_DAY:
                yield f"{server} got {len(times)} jobs in a day's window of {A_DAY}"
            # A record is stamped at its commit, which can bring the jobs of two windows together.
            most = max(bisect_left(times, time + 500) - first for first, time in enumerate(times))
            if most > 2 * A_SECOND:
                yield f"{server} got {most} jobs at once in a second's window of {A_SECOND}"

    def _state_problems(self, saved_pools):
        for name in POOLS:
            pool, jobs = saved_pools[name], {job for its, _, job, _ in self.assigned if its == name}
            summary, rated = summarise(pool), jobs & self.ratings.keys()
            early = {job for job in self.ratings.keys() - jobs if job.startswith(name)}
            figures = {
                "rewards seen": (summary.rewards, len(rated)),
                "reward earned": (
                    round(sum(server.reward_sum for server in summary.servers)),
                    sum(self.ratings[job] for job in rated),
                ),
                "jobs pending": (pool.ledger.pending, len(jobs - rated)),
                "jobs waiting": (summary.queue.jobs, 0),
                "records of waiting jobs": (len(pool.carried.items), 0),
                "feedback held": (sorted(kept.job for kept in pool.held.items.values()), sorted(early)),
            }
            if name == "desk":
                held = sum(account.used for account in summary.constraints)
                figures["places held"] = round(held), len(jobs - self.ended_at.keys())
            for figure, (saved, implied) in figures.items():
                if saved != implied:
                    yield f"{name}: {figure} is {saved}, but the topics imply {implied}"
