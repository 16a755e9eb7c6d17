"""Made-up traffic on a team's own topics, for pools whose jobs wait for windows and for places.

Requests for both pools share one topic, keyed by user. So do ratings and endings. Some ratings are sent
before their request, and some are for no request at all. `Traffic` gives it its turns.
"""

import heapq
import json
import random
import time

from confluent_kafka import TopicPartition

from tests.support.processes import wait_until

POOLS = ("gateway", "desk")
INPUTS = {"requests": 6, "reports": 3}  # and their partitions
PLACES, A_SECOND, A_DAY = 3, 20, 60
MEAN_REWARD = {"large": 0.9, "small": 0.5, "ann": 0.7, "bob": 0.4}


def topics_toml(deployment):
    return "".join(f'topics.by_server.{server} = "{deployment.topic("queues")}"\n' for server in MEAN_REWARD)


def pools_toml(deployment, slack=1):
    """`slack` loosens the hard limits, behind the checker's back."""
    requests, reports = (f'topic = "{deployment.topic(topic)}"' for topic in INPUTS)
    return f"""
[pools.gateway]
servers = ["large", "small"]
features.tokens = "number"
reward_timeout = "6h"
hold_feedback = "6h"
max_wait = "3s"
rollout = {{ share = 0.5, baseline = {{ large = 0.5, small = 0.5 }} }}
constraints.rate = {{ kind = "capacity", window = "1s", limit = {A_SECOND * slack} }}
constraints.quota = {{ kind = "capacity", window = "1d", limit = {{ large = {A_DAY * slack} }} }}

[pools.desk]
servers = ["ann", "bob"]
reward_timeout = "6h"
hold_feedback = "6h"
max_wait = "20s"
constraints.open = {{ kind = "in_flight", limit = {PLACES * slack} }}

[sources.prompts]
{requests}
where = {{ to = "gateway" }}
pool = "gateway"
id = "id"
features.tokens = "usage.tokens"

[sources.chats]
{requests}
where = {{ to = "desk" }}
pool = "desk"
id = "id"
emit = "original"

[sources.ratings]
{reports}
kind = "reward"
where = {{ is = "rating" }}
pool = "gateway"
job = "id"
reward = "thumb"
values = {{ up = 1, down = 0 }}

[sources.endings]
{reports}
kind = "done"
where = {{ is = "ending" }}
pool = "desk"
job = "id"
"""


def job_in(record):
    """The pool, server and id of a record of the servers' topic."""
    headers, value = dict(record.headers() or ()), json.loads(record.value())
    if "pond-job" in headers:
        return tuple(headers[f"pond-{name}"].decode() for name in ("pool", "server", "job"))
    return value["pool"], value["server"], value["jobs"][0]["id"]


class Team:
    def __init__(self, deployment, seed):
        self._deployment, self._random = deployment, random.Random(f"team {seed}")
        self._consumer = deployment.new_consumer()
        self._consumer.assign(
            [TopicPartition(it.topic, it.partition, 0) for it in deployment.partitions("queues")]
        )
        self.sent = self._served = 0
        self._rated_early = set()
        self._due = []  # A heap of (time, value).

    def turn(self, is_arriving, is_answering):
        for pool in POOLS if is_arriving else ():
            for _ in range(self._random.randint(0, 4)):
                self.request(pool)
        for record in self._consumer.consume(10_000, 0):
            if not record.error():
                self._serve(*job_in(record))
        while is_answering and self._due and (self._due[0][0] < time.monotonic() or not is_arriving):
            self._send("reports", self._due[0][1])
            heapq.heappop(self._due)

    def answer_all(self):
        committed = sum(1 for _ in self._deployment.scan("queues"))
        wait_until(lambda: self._served >= committed and not self._due, "the team to answer")
        self._deployment.flush()

    def close(self):
        self._consumer.close()

    def _send(self, topic, value, **options):
        key = f"user-{self._random.randrange(50)}"
        self._deployment.producer().produce(self._deployment.topic(topic), value, key, **options)

    def request(self, pool):
        rng, job = self._random, f"{pool}-{self.sent}"
        self.sent += 1
        if pool == "gateway" and rng.random() < 0.1:
            self._rated_early.add(job)
            self._send("reports", _report("rating", pool, job, thumb="up"))
            if rng.random() < 0.2:
                return
        value = {"to": pool, "id": job, "usage": {"tokens": rng.randint(1, 4000)}}
        self._send("requests", json.dumps(value), headers={"traceparent": f"00-{job}", "own": "1"})

    def _serve(self, pool, server, job):
        rng, reports = self._random, []
        if pool == "desk":
            reports.append(_report("ending", pool, job))
        elif job not in self._rated_early and rng.random() < 0.9:
            thumb = "up" if rng.random() < MEAN_REWARD[server] else "down"
            reports.append(_report("rating", pool, job, thumb=thumb))
        for report in reports:
            heapq.heappush(self._due, (time.monotonic() + rng.uniform(0, 0.5), report))
        self._served += 1


def _report(what, pool, job, **more):
    return json.dumps({"is": what, "to": pool, "id": job, **more})
