"""The one judge of the guarantees: do the topics and the saved state agree?

It reads every topic as a `read_committed` consumer and works out for itself what must be true.
It takes nothing from the worker but the saved state under test, and it knows only the plain
form of events that `traffic` sends, with the pools that `traffic.pool_toml` describes.
`sources.checker` does the same for `team`, and `fleet.checker` for `crew`.
"""

import json
import math
from bisect import bisect_right, insort
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from streamer.policy import read
from streamer.worker import read_pools
from tests.support.fleet import crew
from tests.support.fleet.checker import CrewHistory
from tests.support.sources import team
from tests.support.sources.checker import TeamHistory, surplus


def audit(deployment):
    """Every disagreement, as a sentence. Call it once the workers have settled or stopped."""
    history, saved_pools = History(deployment), read_pools(deployment.config())
    problems = [
        *history.job_problems(),
        *history.dead_letter_problems(),
        *history.state_problems(saved_pools),
    ]
    if deployment.config().sources:
        problems += TeamHistory(deployment).problems(saved_pools)
    if crew.POOL in deployment.config().pools:
        problems += CrewHistory(deployment).all_problems(saved_pools)
    return problems


def audit_hard_limits(deployment, pool):
    """The same for a pool with the budget `spend` by tenant and the window `calls` by provider, within one
    period. A job costs its size times its server's price. Also returns the most that each account held."""
    history, config = History(deployment), deployment.config().pools[pool]
    spent, times = Counter(), defaultdict(list)
    for record in deployment.scan("assignments"):
        assignment = json.loads(record.value())
        server = config.attributes[assignment["server"]]
        for job in assignment["jobs"]:
            features = history.features[pool, job["id"]]
            spent[features["tenant"]] += features["size"] * server["price"]
            insort(times[server["provider"]], record.timestamp()[1] / 1000)
    window = config.constraints["calls"].terms.window
    fullest = {
        provider: max(place + 1 - bisect_right(sent, time - window) for place, time in enumerate(sent))
        for provider, sent in times.items()
    }
    problems = [*history.job_problems(), *history.dead_letter_problems()]
    for name, used in (("spend", spent), ("calls", fullest)):
        limits = config.constraints[name].limit
        problems += [
            f"{group} used {amount} of {name}"
            for group, amount in used.items()
            if amount > limits.get(group, limits["*"])
        ]
    return problems, spent, fullest


@dataclass(slots=True)
class OpenAssignment:
    pool: str
    slot: int
    type: str
    server: str
    count: int
    rewards: dict = field(default_factory=dict)  # By position; the first report counts.
    costs: dict = field(default_factory=dict)


class History:
    def __init__(self, deployment):
        self.deployment = deployment
        self.jobs_in, self.jobs_out = Counter(), Counter()
        self.slots = defaultdict(set)
        self.assignments = {}
        self.reused_ids = []
        self.position_of_job = {}
        self.features = {}
        self.granted = Counter()
        self.deserve_rejection = Counter()
        seen = set()
        for event, raw in self._parsed("arrivals"):
            # Even an idempotent producer may write a batch again after a leader has died.
            if event.get("jobs") and raw in seen:
                self.deserve_rejection[raw] += 1
                event["jobs"] = []  # they are still pending, but those with no ids are served again
            seen.add(raw)
            self._note_arrival(event)
        for topic in ("assignments", "unassigned"):
            for record in deployment.scan(topic):
                if (output := json.loads(record.value()))["pool"] not in (*team.POOLS, crew.POOL):
                    self._note_output(output)
        for event, raw in self._parsed("feedback"):
            if not self._note_feedback(event):
                self.deserve_rejection[raw] += 1

    def job_problems(self):
        yield from surplus("jobs were lost", self.jobs_in - self.jobs_out)
        yield from surplus("jobs came out too often", self.jobs_out - self.jobs_in)
        yield from surplus("assignment ids were used again", Counter(self.reused_ids))

    def dead_letter_problems(self):
        letters = Counter(record.value() for record in self._scan("dead-letters"))
        yield from surplus("dead letters are missing", self.deserve_rejection - letters)
        yield from surplus("dead letters are undeserved", letters - self.deserve_rejection)

    def state_problems(self, saved_pools):
        config = self.deployment.config()
        for name in self.slots:
            if name not in saved_pools:
                yield f"{name} has no saved state"
                continue
            saved = _saved_figures(saved_pools[name])
            implied = self._implied_figures(name, config.pools[name])
            for figure in sorted(saved.keys() | implied.keys()):
                if not math.isclose(saved[figure], implied[figure], abs_tol=1e-3):
                    yield f"{name}: {figure} is {saved[figure]}, but the topics imply {implied[figure]}"

    def _scan(self, topic):
        return (record for record in self.deployment.scan(topic) if record.key() != crew.POOL.encode())

    def _parsed(self, topic):
        for record in self._scan(topic):
            try:
                yield json.loads(record.value()), record.value()
            except ValueError:
                self.deserve_rejection[record.value()] += 1

    def _note_arrival(self, event):
        pool, slot = event["pool"], event["slot"]
        self.slots[pool].add(slot)
        for job_type, count in event.get("counts", {}).items():
            self.jobs_in[pool, slot, job_type] += count
        for job in event.get("jobs", []):
            self.jobs_in[pool, slot, job["type"], job["id"], repr(job.get("payload"))] += 1
            self.features[pool, job["id"]] = job.get("features")

    def _note_output(self, event):
        where = pool, _, _ = event["pool"], event["slot"], event["type"]
        named = event.get("jobs", [])
        self.jobs_out[where] += event["count"] - len(named)
        for job in named:
            self.jobs_out[(*where, job["id"], repr(job.get("payload")))] += 1
        if event["kind"] != "assignment":
            return
        if (key := (pool, event["id"])) in self.assignments:
            self.reused_ids.append(key)
        assignment = self.assignments[key] = OpenAssignment(*where, event["server"], event["count"])
        for position, job in enumerate(named):
            self.position_of_job[pool, job["id"]] = assignment, position

    def _note_feedback(self, event):
        """Whether the event says anything new."""
        pool = event["pool"]
        if event["kind"] == "budget":
            for server, amount in event["add"].items():
                self.granted[pool, event["constraint"], server] += amount
            return True
        if "job" in event:
            assignment, first = self.position_of_job[pool, event["job"]]
            rewards, costs = [event["reward"]], [event["cost"]["spend"]]
        else:
            assignment, first = self.assignments[pool, event["assignment"]], event.get("first", 0)
            rewards, costs = event.get("rewards", []), event["costs"]["spend"]
        known = len(assignment.rewards) + len(assignment.costs)
        assignment.rewards = dict(enumerate(rewards, first)) | assignment.rewards
        assignment.costs = dict(enumerate(costs, first)) | assignment.costs
        return len(assignment.rewards) + len(assignment.costs) > known

    def _implied_figures(self, name, pool):
        clock = max(self.slots[name])
        slots_granted = clock - min(self.slots[name]) + 1
        figures = Counter()
        for server in pool.servers:
            for constraint, settings in pool.constraints.items():
                allowance = settings.limit * slots_granted + self.granted[name, constraint, server]
                figures[f"balance of {constraint} on {server}"] -= allowance
        for assignment in self.assignments.values():
            if assignment.pool != name:
                continue
            pair = f"{assignment.type} on {assignment.server}"
            figures[f"jobs sent for {pair}"] += assignment.count
            figures[f"rewards seen for {pair}"] += len(assignment.rewards)
            figures[f"reward earned for {pair}"] += sum(assignment.rewards.values())
            figures[f"balance of load on {assignment.server}"] += assignment.count
            figures[f"balance of spend on {assignment.server}"] += sum(assignment.costs.values())
            expired = clock - assignment.slot > pool.reward_timeout_slots
            figures["jobs timed out" if expired else "jobs pending"] += assignment.count - len(
                assignment.rewards
            )
        return figures


def _saved_figures(pool):
    reading = read(pool.policy)
    figures = Counter({"jobs pending": pool.ledger.pending, "jobs timed out": pool.timed_out})
    for (job_type, server), route in reading.routes.items():
        figures[f"jobs sent for {job_type} on {server}"] = route.sent
        figures[f"rewards seen for {job_type} on {server}"] = route.rewards
        figures[f"reward earned for {job_type} on {server}"] = route.reward_sum
    for (constraint, server), account in reading.accounts.items():
        figures[f"balance of {constraint} on {server}"] = account.balance
    return figures
