"""One absurd value, such as a timestamp in place of a duration, does no lasting harm wherever it comes."""

import random

import numpy as np
import pytest

from tests.dispatch.desk import Desk, limit

ABSURD = 1.8e9
JOBS = 4500


def share_of_a(text, absurd_at, odd=ABSURD):
    """Of the last third of the jobs. Server a is the quicker, at 1 s against 3, and b earns more."""
    desk, chance, to_a = Desk('outcomes = ["seconds"]\n' + text, "ab"), random.Random(1), []
    for number in range(JOBS):
        [(job, server)] = desk.job(str(number), number)
        seconds = chance.expovariate({"a": 1, "b": 1 / 3}[server])
        report = {"reward": chance.random() < {"a": 0.6, "b": 0.9}[server]}
        report["outcomes"] = {"seconds": odd if number == absurd_at else seconds}
        assert desk.tell("reward", job=job, **report) == []
        to_a.append(server == "a")
    return np.mean(to_a[-JOBS // 3 :])


@pytest.mark.parametrize("odd", [ABSURD, 1 / ABSURD])
@pytest.mark.parametrize("at", [0, 1, 2, 50])
def test_an_outcome_in_a_goal(at, odd):
    assert share_of_a('minimize = "seconds"', at, odd) > 0.9


@pytest.mark.parametrize("at", [0, 1, 2])
def test_an_outcome_in_an_average(at):
    """Half the jobs on each server keep it."""
    average = limit("max_average", 'of = "seconds"\nlimit = 2\nshared = true')
    assert share_of_a(average, at) == pytest.approx(0.5, abs=0.1)


def sizes_on_a(text, first):
    """The mean size a slot on the better server, in each third of the jobs. Sizes have a mean of 100."""
    desk, chance, on_a = Desk('features.size = "number"\n' + text, "ab"), random.Random(1), []
    for number in range(JOBS):
        size = chance.expovariate(1 / 100)
        [(job, server)] = desk.job(str(number), number, size if number else first)
        desk.tell("reward", job=job, reward=chance.random() < {"a": 0.9, "b": 0.6}[server])
        on_a.append(size * (server == "a"))
    return np.reshape(on_a, (3, -1)).mean(axis=1)


@pytest.mark.parametrize(
    "text",
    [
        limit("capacity", 'per = "size"\nlimit = { a = 30 }'),
        limit("capacity", 'per = "job.size * 2"\nlimit = { a = 60 }'),
        limit("budget", "cost = \"job.size * (2 if server.name == 'a' else 1)\"\nlimit = 130\nshared = true"),
        'maximize = "reward * job.size"' + limit("capacity", "limit = { a = 0.3 }"),
    ],
    ids=["feature", "formula", "budget", "goal"],
)
def test_the_size_of_the_first_job(text):
    """That job is still charged, so a part of it may be paid back first."""
    found, usual = sizes_on_a(text, ABSURD), sizes_on_a(text, 100)
    assert found[0] < 1.15 * usual[0]
    assert found[-1] == pytest.approx(usual[-1], rel=0.15)


@pytest.mark.parametrize("per", ["size", "job.size * 1"])
def test_a_job_with_no_size_is_charged_the_usual_one(per):
    desk = Desk(
        'features.size = "number"\n' + limit("capacity", f'per = "{per}"\nlimit = 1e10\nwindow = "1m"')
    )
    for number, size in enumerate([ABSURD, 100, 100]):
        desk.job(str(number), 0, size)
    before = desk.summary["constraints"][0]["used"]
    desk.job("sizeless", 0)
    assert desk.summary["constraints"][0]["used"] - before == pytest.approx(100)
