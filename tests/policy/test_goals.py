"""Outcomes, and what the pool does when it is told to minimize or maximize something else than the reward."""

import itertools
import random
from collections import Counter

import pytest

from tests.dispatch.desk import Desk, limit
from tests.dispatch.world import Traffic

FASTEST = 'outcomes = ["seconds", "fraud"]\nminimize = "seconds"\n'
PRICED = {"a": "price = 3", "b": "price = 1"}


def shares(desk, reports, jobs=400):
    """Of the later half. `reports` gives a job's events for its server."""
    sent, chance = Counter(), random.Random(1)
    for number in range(jobs):
        [(job, server)] = desk.job(str(number), number)
        sent[server] += 2 / jobs * (number >= jobs / 2)
        for report in reports(server, chance):
            assert desk.tell("reward", job=job, **report) == []
    return sent


@pytest.mark.parametrize("order", ["before", "with", "after", "alone"])
def test_an_outcome_counts_whenever_it_comes(order):
    def reports(server, chance):
        timed = {"outcomes": {"seconds": chance.gauss({"a": 3, "b": 2}[server], 0.5)}}
        rated = {"reward": server == "a"}
        return {"before": [timed, rated], "with": [timed | rated], "after": [rated, timed], "alone": [timed]}[
            order
        ]

    assert shares(Desk(FASTEST, "ab"), reports)["b"] > 0.9


def test_each_outcome_counts_once_and_until_the_timeout():
    desk = Desk(FASTEST + 'reward_timeout = "10s"')
    desk.job("j", 0)
    assert desk.tell("reward", job="j", reward=1, outcomes={"seconds": 1, "fraud": None}) == []
    assert desk.tell("reward", job="j", outcomes={"seconds": 2}) == [(None, "unmatched")]
    desk.restart()
    assert desk.tell("reward", job="j", outcomes={"seconds": 2}) == [(None, "unmatched")]
    assert desk.tell("reward", job="j", outcomes={"fraud": True}) == []
    desk.job("late", 1)
    desk.tell("reward", job="late", reward=1)
    desk.tick(20)
    assert desk.tell("reward", job="late", outcomes={"seconds": 2}) == [(None, "unmatched")]


@pytest.mark.parametrize("outcomes", [{"secnds": 1}, {"seconds": "slow"}, {"seconds": [1]}, {}, [1], 3])
def test_a_bad_outcome_is_turned_down_and_changes_nothing(outcomes):
    desk = Desk(FASTEST)
    desk.job("j", 0)
    [output] = desk.pond.handle({"kind": "reward", "job": "j", "outcomes": outcomes})
    assert (output["reason"], "outcomes" in output["detail"]) == ("invalid", True)
    assert desk.tell("reward", job="j", outcomes={"seconds": "1.5"}) == []


@pytest.mark.parametrize("at", [1, 50])
def test_one_absurd_outcome_does_not_decide_for_ever(at):
    count = itertools.count()

    def reports(server, chance):
        is_absurd = server == "b" and next(count) == at
        return [{"outcomes": {"seconds": 1e12 if is_absurd else chance.gauss({"a": 3, "b": 2}[server], 0.5)}}]

    assert shares(Desk(FASTEST, "ab"), reports, 1000)["b"] > 0.8


def test_outcomes_can_be_taught():
    desk = Desk(FASTEST, "ab")
    for server, seconds in [("a", 3), ("b", 2), ("a", 3.2), ("b", 2.2)] * 20:
        assert desk.tell("reward", server=server, outcomes={"seconds": seconds}) == []
    assert shares(desk, lambda *_: [], 20)["b"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("goal", "best"),
    [
        ('maximize = "reward"', "a"),
        ('minimize = "reward"', "b"),
        ('minimize = "server.price"', "b"),
        ('maximize = "100 * reward - server.price"', "a"),
        ('maximize = "1e-6 * (reward - server.price)"', "b"),
        ('minimize = "k"' + limit("budget", 'shared = true\ncost = "server.price"'), "b"),
        ('minimize = "k"' + limit("budget", "cost = { a = 1, b = 2 }"), "a"),
    ],
)
def test_the_goal_picks_the_server(goal, best):
    traffic = Traffic(goal, PRICED)
    traffic.run(30, {"a": 0.9, "b": 0.5})
    assert traffic.run(20, {"a": 0.9, "b": 0.5})[best] > 0.9


def test_a_cost_that_only_reports_tell_is_minimized():
    desk = Desk('minimize = "k"' + limit("budget", "shared = true"), "abc")
    costs = {"a": 3, "b": 1, "c": 2}
    assert shares(desk, lambda server, _: [{"reward": 1, "cost": {"k": costs[server]}}])["b"] > 0.9


def test_each_job_is_weighed_by_its_own_amount():
    traffic = Traffic('features.amount = "number"\nmaximize = "reward * job.amount - server.price"', PRICED)

    def job(chance):
        return {"features": {"amount": chance.choice([1, 100] * 5 + [None, "lots"])}}

    for _ in range(2):
        traffic.run(40, {"a": 0.9, "b": 0.5}, job=job)
    assert traffic.part_on("a", lambda job: job["features"]["amount"] == 1) < 0.05
    assert traffic.part_on("a", lambda job: job["features"]["amount"] == 100) > 0.85
    assert traffic.part_on("a", lambda job: job["features"]["amount"] in (None, "lots")) > 0.8


def test_a_server_whose_price_is_unknown_is_not_taken_for_free():
    traffic = Traffic('minimize = "server.price"', PRICED | {"c": ""})
    assert traffic.run(30, dict.fromkeys("abc", 0.9))["b"] > 0.9
