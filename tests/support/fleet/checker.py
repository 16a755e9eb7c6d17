"""The checker's part for `crew`: its offers, roster, rule, limits, average, rollout and decision log."""

import math
import time
from collections import Counter, defaultdict
from itertools import accumulate

from streamer.dispatch import summarise
from tests.support.fleet.crew import BUDGET, OFFERS, PLACES, POOL, SECONDS, TIMEOUT_SECONDS
from tests.support.fleet.offers import PASSED, Offers
from tests.support.sources.checker import surplus

AS_LOGGED = {
    "accept": "accepted",
    "decline": "declined",
    "withdrawn": "withdrawn",
    "reward": "rewarded",
    "failed": "failed",
}


class CrewHistory(Offers):
    def __init__(self, deployment):
        super().__init__(deployment, POOL)
        changes = [seen.event for seen in self.said if seen.event["kind"] == "server"]
        self.attributes = {it["server"]: it["attributes"] for it in changes if "attributes" in it}
        self.retired = {seen.event["server"]: seen.time for seen in self.said if seen.event.get("retired")}
        # The changes to each server's places and each tenant's spending, with their times. An answer is
        # stamped before it is applied, and an output after, so no limit can seem passed that was not.
        self.held, self.spent = defaultdict(list), defaultdict(list)
        for offer in self.offers:
            self._note_charges(offer)
        self.months = len({time.gmtime(seen.time / 1000)[:2] for seen in self.said + self.outputs})

    def _features(self, offer):
        return self.jobs[offer.event["jobs"][0]["id"]]["features"]

    def _note_charges(self, offer):
        server, features = offer.event["server"], self._features(offer)
        cost = features["size"] * self.attributes[server]["price"]
        self.held[server].append((offer.time, 1))
        self.spent[features["tenant"]].append((offer.time, cost))
        for answer in self.answers[offer.event["id"]]:
            if answer.event["kind"] != "accept":
                self.held[server].append((answer.time, -1))
            if [answer.event["kind"]] in PASSED:
                self.spent[features["tenant"]].append((answer.time, -cost))

    def all_problems(self, saved_pools):
        yield from self.problems()
        yield from self._job_problems()
        yield from self._roster_problems()
        yield from self._limit_problems()
        yield from self._log_problems()
        yield from self._state_problems(saved_pools[POOL])

    def _job_problems(self):
        out = [job for seen in self.offers + self.unassigned for job in seen.event["jobs"]]
        changed = Counter(job["id"] for job in out if job.get("payload") != self.jobs[job["id"]]["payload"])
        yield from surplus("jobs came out without their payload", changed)
        too_often = Counter(job for job, offers in self.by_job.items() if len(offers) > OFFERS)
        yield from surplus("jobs had too many offers", too_often)
        against = Counter(
            offer.event["id"]
            for offer in self.offers
            if self._features(offer)["language"] not in self.attributes[offer.event["server"]]["languages"]
        )
        yield from surplus("offers broke the rule", against)
        sides = {(self._features(offer)["customer"], offer.event["by"]) for offer in self.offers}
        on_both = Counter(customer for customer, _ in sides) - Counter(dict(sides).keys())
        yield from surplus("customers were on both sides of the rollout", on_both)

    def _roster_problems(self):
        """The offer that follows a decline comes after all the feedback that was before the decline."""
        following = {
            offer.event["id"]: offers[place + 1].number
            for offers in self.by_job.values()
            for place, offer in enumerate(offers[:-1])
        }
        gone_from, number = {}, math.inf
        for seen in reversed(self.said):
            if seen.event["kind"] == "decline":
                number = min(number, following.get(self.assignment_of(seen.event), math.inf))
            elif seen.event.get("retired"):
                gone_from[seen.event["server"]] = number
        late = [it for it in self.offers if it.number >= gone_from.get(it.event["server"], math.inf)]
        yield from surplus("offers went to retired servers", Counter(it.event["server"] for it in late))

    def _limit_problems(self):
        for what, accounts, limit in (("places", self.held, PLACES), ("budget", self.spent, BUDGET)):
            limit *= self.months if what == "budget" else 1
            over = Counter(name for name, changes in accounts.items() if _peak(changes) > limit)
            yield from surplus(f"of the crew's accounts passed their {what}", over)

    def _log_problems(self):
        logged = Counter(
            (record["job"], record["server"], record.get("what", "offered"))
            for record in (seen.event for seen in self.read("decisions"))
            if "server" in record and record.get("what") != "timed_out"
        )
        happened = Counter(
            (offer.event["jobs"][0]["id"], offer.event["server"], what)
            for offer in self.offers
            for what in ("offered", *map(AS_LOGGED.get, self.fate(offer.event["id"])))
        )
        yield from surplus("records are missing from the decision log", happened - logged)
        yield from surplus("records of the decision log never happened", logged - happened)

    def _state_problems(self, pool):
        summary = summarise(pool)
        results = [seen.event for seen in self.said if seen.event["kind"] == "reward"]
        reasons = Counter(seen.event["reason"] for seen in self.unassigned)
        long_ago = self.offers[-1].time - 2000 * TIMEOUT_SECONDS
        long_gone = {name for name, at in self.retired.items() if at < long_ago}
        figures = {
            "servers kept long after retiring": (long_gone & pool.policy.model.everyone.keys(), set()),
            "roster": ({it.name for it in pool.policy.model.servers}, self.attributes.keys() - self.retired),
            "offers made": (summary.queue.sent, len(self.offers)),
            "jobs unassigned": (+Counter(summary.unassigned), reasons),
            "jobs open": ((pool.ledger.pending, summary.queue.jobs, summary.timed_out), (0, 0, 0)),
        }
        seconds = [result["outcomes"]["seconds"] for result in results]
        figures["the average's jobs and excess"] = (
            _average_of(pool),
            (len(seconds), sum(seconds) - SECONDS * len(seconds)),
        )
        taken = Counter(it.event["by"] for it in self.offers if self.fate(it.event["id"]) not in PASSED)
        figures["jobs of the policy"] = summary.rollout.policy_jobs, taken["policy"]
        figures["jobs of the baseline"] = summary.rollout.baseline_jobs, taken["baseline"]
        earned = Counter()
        servers = {offer.event["id"]: offer.event["server"] for offer in self.offers}
        for result in results:
            earned[servers[self.assignment_of(result)]] += result["reward"]
        for server in summary.servers:
            figures[f"reward earned by {server.name}"] = round(server.reward_sum), earned[server.name]
        for account in summary.constraints:
            if account.constraint == "open":
                figures[f"places held on {account.server}"] = round(account.used), 0
        if self.months == 1:
            [spend] = [it for it in pool.policy.books.constraints if it.name == "spend"]
            for tenant, changes in self.spent.items():
                saved = spend.accounts[tenant].used.value() if tenant in spend.accounts else 0
                figures[f"spending of {tenant}"] = round(saved), sum(amount for _, amount in changes)
        for figure, (saved, implied) in figures.items():
            if saved != implied:
                yield f"{POOL}: {figure} is {saved}, but the topics imply {implied}"

    def tally(self):
        """What the run has put to the test."""
        kinds = Counter(seen.event["kind"] for seen in self.said + self.outputs)
        return {
            "jobs": len(self.jobs),
            "offers": len(self.offers),
            "declines": kinds["decline"],
            "withdrawals": kinds["withdrawn"],
            "late answers": len(self.refused),
            "joins": len(self.attributes),
            "retirements": len(self.retired),
            "budgets spent": sum(_peak(changes) >= BUDGET for changes in self.spent.values()),
        }


def _average_of(pool):
    """Less the jobs that have failed: they count as expected until they time out."""
    [limit] = [it for it in pool.policy.books.constraints if it.name == "quick"]
    if not limit.accounts:  # it opens with the first offer
        return 0, 0
    [account] = limit.accounts.values()
    runs = [
        run for entry in pool.ledger.entries.values() for run in entry.runs if "seconds" not in run.results
    ]
    return round(account.jobs) - len(runs), round(account.spent - sum(run.paid[limit.index] for run in runs))


def _peak(changes):
    return max(accumulate(amount for _, amount in sorted(changes)))
