"""Silence is noticed however short the timeout, and however few jobs a server may hold."""

import random

import pytest

from tests.dispatch.desk import Desk, limit
from tests.dispatch.world import Traffic

WELL = {"a": 0.85, "b": 0.6}


@pytest.mark.parametrize(("timeout", "rate"), [("10s", 1), ("30s", 1), ("15s", 5)])
@pytest.mark.parametrize("text", ["", "missing_reward = 0"])
def test_the_end_of_all_feedback_is_told_under_a_short_timeout_and_blames_no_server(text, timeout, rate):
    traffic = Traffic(f'reward_timeout = "{timeout}"\n{text}', rate=rate)
    traffic.run(2000 // rate, WELL)
    assert not traffic.summary["feedback_stopped"]
    for _ in range(3):  # it is still told long after the last reported job would have timed out
        traffic.run(300, dict.fromkeys(WELL))
        assert traffic.summary["feedback_stopped"] and not traffic.suspects
    traffic.run(120, WELL)
    assert not traffic.summary["feedback_stopped"]
    assert traffic.run(200, WELL)["a"] > 0.8


@pytest.mark.parametrize("text", ["", 'job_types = ["x", "y"]'])
def test_reports_that_trickle_in_after_the_end_of_all_feedback_blame_no_server(text):
    for seed in range(12):
        traffic = Traffic(text + limit("max_share", "share = 0.7"), seed=seed, rate=4)
        how = {
            "delay": lambda *_, chance=traffic.chance: chance.expovariate(1 / 20),
            "job": lambda chance: {"type": chance.choice("xy")} if text else {},
        }
        traffic.run(400, WELL, **how)
        traffic.run(200, dict.fromkeys(WELL), **how)
        assert traffic.summary["feedback_stopped"] and not traffic.suspects


@pytest.mark.parametrize("places", [2, 5])
def test_a_silent_server_behind_an_in_flight_limit_is_named_until_it_answers(places):
    desk = Desk('reward_timeout = "12h"' + limit("in_flight", f"limit = {{ b = {places} }}"), "abc")
    chance, means, running = random.Random(1), {"a": 0.6, "b": 0.9, "c": 0.5}, {}

    def work(seconds, stuck=None):
        for second in seconds:
            [(job, server)] = desk.job(second, second)
            running[job] = server, second + chance.randint(1, 3)
            for job, (server, end) in list(running.items()):
                if end <= second and server != stuck:
                    assert not desk.tell("reward", job=job, reward=chance.random() < means[server])
                    del running[job]

    work(range(1200))
    assert not desk.suspects
    work(range(1200, 1800), stuck="b")
    assert desk.suspects == {"b": "silent"} and not desk.summary["feedback_stopped"]
    work(range(1800, 2400))
    assert not desk.suspects
